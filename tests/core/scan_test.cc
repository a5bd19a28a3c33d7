// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan/channel_finder.h"
#include "scan/loops.h"

#include <gtest/gtest.h>

#include <random>

namespace lorakit {
namespace {

// Levels, a stroke over them, and a sum of four of its shifts.
std::vector<Level> through_all_loops(const ScanLoops& loops)
{
    constexpr std::size_t width = 160, rows = 8, count = 96;
    std::mt19937 random(1);
    std::vector<float> powers(rows * width);
    for (auto& power : powers)
        power = float(1 << random() % 8);
    std::vector<Level> levels(powers.size()), stroke(count, 7), folded(count + 3, 9), sums(count);
    for (std::size_t first = 0; first < width; first += 16)
        loops.level_columns(&powers[first], width, rows, &levels[first], width);
    const std::size_t starts[] = {0, width + 1, 2 * width + 3};
    for (const bool replace : {true, false})
        loops.add_rows(levels.data(), starts, 3, replace, stroke.data(), folded.data(), count);
    for (std::size_t n = 0; n < count; ++n) {
        EXPECT_EQ(stroke[n], 2 * (levels[n] + levels[starts[1] + n] + levels[starts[2] + n]));
        EXPECT_EQ(folded[n], stroke[n] + 2);
    }
    const std::array<const Level*, 4> shifts = {&folded[0], &folded[1], &folded[2], &folded[3]};
    EXPECT_TRUE(loops.add_four(&shifts, -1000, sums.data(), count));
    const Level highest = *std::max_element(sums.begin(), sums.end());
    EXPECT_TRUE(loops.add_four(&shifts, Level(highest - 1), sums.data(), count));
    EXPECT_FALSE(loops.add_four(&shifts, highest, sums.data(), count));
    return sums;
}

TEST(Scan, EveryInstructionSetAgreesWithThePlainOne)
{
    const auto plain = through_all_loops(scan_loops_for("plain"));
    for (const auto& set : available_kernels())
        EXPECT_EQ(through_all_loops(scan_loops_for(set.name)), plain) << set.name;
}

TEST(Scan, AFloodOfTrainsCostsBoundedWorkAndHidesNoClearOne)
{
    ReceiverSettings settings;
    settings.rate = 60e6;
    settings.channels = {Channel()};
    ChannelFinder finder(settings);
    std::vector<ChirpTrain> trains;
    for (int n = 0; n < 5000; ++n)
        trains.push_back({{7812.5, 7, false}, -25e6 + n * 10e3, 0.15, 6 + n % 97 / 50.0, 0, 250});
    trains.insert(trains.begin() + 2500, {{125e3, 9, false}, 27e6, 0.04, 40, 0, 250});
    finder.add(trains);

    int confirmations = 0;
    finder.advance(0, 0.016, [&](const ChirpTrain& train) {
        ++confirmations;
        return train.mode.sf == 9;
    });

    EXPECT_LT(confirmations, 20);
    ASSERT_EQ(finder.settings().channels.size(), 2u);
    EXPECT_EQ(finder.settings().channels[1].frequency, 27e6);
}

} // namespace
} // namespace lorakit
