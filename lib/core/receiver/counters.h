// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <chrono>
#include <cstdint>

namespace lorakit {

// Why something that might have been a frame was not reported as a good one.
enum class Reason {
    none,
    no_delimiter,
    faint,
    header,
    sync_word,
    cut_short,
    crc,
    doubtful,
    duplicate,
    leakage,
    overload
};
constexpr std::array reason_names = {"none",      "no_delimiter", "faint",   "header",
                                     "sync_word", "cut_short",    "crc",     "doubtful",
                                     "duplicate", "leakage",      "overload"};

enum class Stage { channelise, clean, detect, synchronise, demodulate, decode, cancel };
constexpr std::array stage_names = {"channelise", "clean",  "detect", "synchronise",
                                    "demodulate", "decode", "cancel"};

// The counts behind Statistics. Each thread's job has its own.
struct Counters {
    std::uint64_t detections = 0;
    std::array<std::uint64_t, reason_names.size()> reasons{};
    std::array<double, stage_names.size()> seconds{};

    void count(Reason reason) { ++reasons[std::size_t(reason)]; }
};

// Charges its lifetime to a stage.
class StageTimer {
public:
    StageTimer(Counters& counters, Stage stage) : d_seconds(counters.seconds[std::size_t(stage)]) {}
    ~StageTimer() { d_seconds += std::chrono::duration<double>(Clock::now() - d_start).count(); }

private:
    using Clock = std::chrono::steady_clock;
    double& d_seconds;
    Clock::time_point d_start = Clock::now();
};

} // namespace lorakit
