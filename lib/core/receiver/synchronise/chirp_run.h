// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/detect/detector.h"
#include "receiver/signal/chip_reader.h"

#include <optional>

namespace lorakit {

// A detected preamble, measured. Windows count from the detection's start, so they are negative.
struct ChirpRun {
    static constexpr int windows = 15;

    // Dechirps the run to bin 0. Its carrier and delay are both short of the truth by one unknown
    // whole number, of bins and of chips: only the delimiter can tell it.
    Alignment alignment;
    float amplitude;
    bool strong; // most windows show the chirp beyond doubt, each by itself
    std::array<double, windows> evidence; // of each window, up to window 0

    double evidence_at(int window) const { return window > 0 ? 0 : evidence[window + windows - 1]; }
};

// Nothing if the chirps' phases do not follow one carrier, which disposes of most false alarms.
std::optional<ChirpRun> measure_run(const ChipReader& reader, const Detection& detection);

} // namespace lorakit
