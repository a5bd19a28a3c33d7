// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <utility>

namespace lorakit {

// Why something that might have been a frame was not reported as a good one.
enum class Reason {
    none,
    no_delimiter,
    faint,
    header,
    rate_code,
    sync_word,
    sf,
    direction,
    cut_short,
    crc,
    doubtful,
    duplicate,
    leakage,
    overload
};
constexpr std::array reason_names = {
    "none",      "no_delimiter", "faint", "header",   "rate_code", "sync_word", "sf",
    "direction", "cut_short",    "crc",   "doubtful", "duplicate", "leakage",   "overload"};

enum class Stage { channelise, clean, detect, synchronise, demodulate, decode, cancel };
constexpr std::array stage_names = {"channelise", "clean",  "detect", "synchronise",
                                    "demodulate", "decode", "cancel"};

// The counts behind Statistics. Each thread's job has its own.
struct Counters {
    std::uint64_t detections = 0;
    std::array<std::uint64_t, reason_names.size()> reasons{};
    std::array<double, stage_names.size()> seconds{};

    void count(Reason reason) { ++reasons[std::size_t(reason)]; }

    void add(const Counters& other)
    {
        detections += other.detections;
        for (std::size_t n = 0; n < reasons.size(); ++n)
            reasons[n] += other.reasons[n];
        for (std::size_t n = 0; n < seconds.size(); ++n)
            seconds[n] += other.seconds[n];
    }
};

// Charges its lifetime to a stage.
class StageTimer {
public:
    StageTimer(Counters& counters, Stage stage) : d_seconds(counters.seconds[std::size_t(stage)]) {}

    // For a stage that takes many short turns, where the clock itself would weigh: only some count.
    StageTimer(Counters& counters, Stage stage, std::int64_t turn)
        : d_seconds(counters.seconds[std::size_t(stage)]), d_weight(turn % one_in == 0 ? one_in : 0)
    {
    }

    ~StageTimer()
    {
        if (d_weight)
            d_seconds += d_weight * std::chrono::duration<double>(Clock::now() - d_start).count();
    }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr int one_in = 7; // odd, since the stages have rhythms of 2^n turns
    double& d_seconds;
    int d_weight = 1;
    Clock::time_point d_start = d_weight ? Clock::now() : Clock::time_point();
};

} // namespace lorakit
