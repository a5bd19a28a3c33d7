// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/kernels.h"

#include <array>
#include <cstddef>

namespace lorakit {

// A spectrogram cell's power over its column's mean, less one, times level_unit.
using Level = std::int16_t;
constexpr int level_unit = 4;
constexpr float level_cap = 4.75f; // times the mean; a preamble's sum must fit a Level

// Rows of levels are read in whole groups of this many.
constexpr std::size_t level_group = 32;

// The scan's inner loops, compiled for each instruction set like those of dsp/kernels.h.
struct ScanLoops {
    // Windows `rows` stretches of `size` samples that overlap by half. The window has each weight
    // twice, for I and Q.
    void (*window_rows)(const Sample* in, const float* window, std::size_t size, std::size_t rows,
                        Sample* out);

    void (*power_rows)(const Sample* spectra, std::size_t size, std::size_t rows, float* out,
                       std::size_t out_stride);

    // Turns the powers of 16 columns into levels.
    void (*level_columns)(const float* powers, std::size_t stride, std::size_t rows, Level* out,
                          std::size_t out_stride);

    // Adds the sum of levels[starts[r] + n] to stroke[n], or puts it in its place. folded[n]
    // changes by as much.
    void (*add_rows)(const Level* levels, const std::size_t* starts, std::size_t rows, bool replace,
                     Level* stroke, Level* folded, std::size_t count);

    // Adds four rows, into `out` unless that is null. Returns whether any sum is above `threshold`.
    bool (*add_four)(const std::array<const Level*, 4>* rows, Level threshold, Level* out,
                     std::size_t count);
};

// Takes the name of one of available_kernels().
ScanLoops scan_loops_for(const std::string& set);

inline const ScanLoops& scan_loops()
{
    static const ScanLoops fastest = scan_loops_for(kernels().name);
    return fastest;
}

} // namespace lorakit
