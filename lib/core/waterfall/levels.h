// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <cstdint>
#include <vector>

namespace lorakit {

// The columns of a live waterfall. Each is the mean of windows spread over its samples: one window
// for each column would cost less, but then an up-chirp can alias into a down-chirp.
class WaterfallLevels {
public:
    // A level is a byte that counts decibels from here. It is never 0.
    static constexpr float floor_db = -160;

    explicit WaterfallLevels(int bins);

    int bins() const { return static_cast<int>(d_window.size()); }

    // Writes a level for each bin, lowest frequency first, for the samples from `first` to `end`.
    // There are `count` samples, `stride` apart, and no window reaches outside them.
    void column(const Sample* samples, std::size_t count, std::size_t stride, double first,
                double end, std::uint8_t* levels);

private:
    void add_window(const Sample* samples, std::size_t count, std::size_t stride);

    Fft d_fft;
    volk::vector<float> d_window, d_power, d_sum;
    Samples d_windowed, d_spectrum;
};

} // namespace lorakit
