// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channeliser.h"
#include "dsp/maths.h"
#include "dsp/resampler.h"
#include "dsp/thread_pool.h"
#include "noise.h"
#include "receiver/clean/carriers.h"
#include "receiver/clean/clicks.h"

#include <gtest/gtest.h>

namespace lorakit {
namespace {

// The largest error, past the start, of a channel that should hold a tone with this gain.
float tone_error(double rate, double channel, double tone, float gain)
{
    const Channeliser channeliser(rate, 0, {{channel, 125e3}});
    const auto& output = channeliser.output(0);
    Resampler resampler(output.oversampling);
    Samples block(channeliser.block_size()), spectrum(block.size()), cut(output.block_size);
    float worst = 0;
    std::int64_t sample = 0;
    for (int index = 0; index < 20; ++index) {
        const double first = double(index * channeliser.hop()) - double(channeliser.lead());
        for (std::size_t n = 0; n < block.size(); ++n)
            block[n] = spin((first + double(n)) * tone / rate);
        channeliser.transform(block.data(), spectrum.data());
        channeliser.cut(spectrum.data(), index, 0, cut.data());
        const auto [samples, count] = resampler.push(cut.data(), cut.size());
        for (std::size_t n = 0; n < count; ++n, ++sample) {
            const Sample expected = gain * spin(double(sample) * (tone - output.tuned) / 250e3);
            worst = std::max(worst, sample < 16 ? 0 : std::abs(samples[n] - expected));
        }
    }
    return worst;
}

TEST(Channeliser, KeepsATonesPhaseAndTimeAtAnyRate)
{
    for (const double rate : {1e6, 2.4e6, 994'065.0, 1.024e6}) {
        EXPECT_LT(tone_error(rate, -301'234, -301'234 + 80e3, 1), 0.01) << rate;
        EXPECT_LT(tone_error(rate, -301'234, -301'234 + 137e3, 0), 1e-3) << rate;
    }
}

TEST(History, ReadsZeroOutsideWhatItKeeps)
{
    const Samples samples = noise(20'000, 1, 1);
    History history;
    history.append(samples.data(), 5000);
    history.append(samples.data() + 5000, 15'000);
    history.forget_before(9000);
    history.blank(12'000, 1);
    history.subtract(11'999, 2, samples.data());

    Samples out(20'002, 1), expected(20'002);
    history.read(-1, out.size(), out.data());
    std::copy(samples.begin() + history.begin(), samples.end(),
              expected.begin() + history.begin() + 1);
    expected[12'000] -= samples[0];
    expected[12'001] = 0;
    EXPECT_EQ(history.begin(), 8192);
    EXPECT_EQ(out, expected);
}

TEST(Cleaning, BlanksAClickButNotAnEdge)
{
    Samples samples = noise(1024, 1, 1);
    for (int n = 600; n < 1024; ++n)
        samples[n] += 100;
    samples[300] = samples[301] = 30;
    History history;
    history.append(samples.data(), samples.size());
    blank_clicks(history, 64, 896);
    history.read(0, samples.size(), samples.data());
    EXPECT_EQ(samples[300], Sample());
    EXPECT_LT(std::count(samples.begin(), samples.end(), Sample()), 8);
}

TEST(Cleaning, LeavesOnlyTheNoiseOfTwoCarriers)
{
    Samples samples = noise(512 * 200, 1, 1);
    for (std::size_t n = 0; n < samples.size(); ++n)
        samples[n] += 30.0f + 10.0f * spin(0.12345 * double(n));
    History history;
    CarrierRemover remover;
    for (std::size_t first = 0; first < samples.size(); first += 512) {
        history.append(&samples[first], 512);
        remover.clean(history, 512);
    }
    history.read(0, samples.size(), samples.data());
    double energy = 0;
    for (const Sample sample : samples)
        energy += power_of(sample);
    EXPECT_NEAR(energy / double(samples.size()), 1, 0.05);
}

TEST(ThreadPool, RunsEachJobOnceAndPassesFailuresOn)
{
    ThreadPool pool(3);
    std::vector<int> runs(100);
    for (int round = 0; round < 50; ++round)
        pool.for_each(runs.size(), [&](std::size_t job) { ++runs[job]; });
    EXPECT_EQ(runs, std::vector(100, 50));
    EXPECT_THROW(pool.for_each(9, [](std::size_t) { throw std::range_error(""); }),
                 std::range_error);
}

} // namespace
} // namespace lorakit
