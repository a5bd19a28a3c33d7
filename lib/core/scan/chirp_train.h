// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

namespace lorakit {

// Hz: all that LoRa chips have.
constexpr std::array<double, 14> chip_bandwidths = {
    500e3 / 64, 500e3 / 48, 500e3 / 32, 500e3 / 24, 500e3 / 16, 500e3 / 12, 500e3 / 8,
    500e3 / 4,  500e3 / 2,  500e3,      1625e3 / 8, 1625e3 / 4, 1625e3 / 2, 1625e3};

struct ChirpMode {
    double bw; // Hz
    int sf;
    bool down;

    double symbol_seconds() const { return (1 << sf) / bw; }
    double slope() const { return bw / symbol_seconds(); } // Hz a second
};

constexpr int train_chirps = 8;

// So many like chirps in a row: perhaps a preamble.
struct ChirpTrain {
    ChirpMode mode;
    double offset; // Hz from the middle of the stream, to about an eighth of the bandwidth
    double end;    // seconds
    double score;  // standard deviations of noise
    // Hz: where the chirps that were summed stop, at `end`, and how well that is known.
    double last_frequency, bin_width;
};

} // namespace lorakit
