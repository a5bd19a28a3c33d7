// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "scan/loops.h"

namespace lorakit {

// A spectrogram in tiles of 64 rows, whose windows overlap by half. Each column of a tile is scaled
// to a mean of one, and capped. So carriers, filters and bursts of other systems add nothing to the
// sum along a slanted line, and a chirp at 65 dB adds no more than one at 10 dB.
class Spectrogram {
public:
    static constexpr std::size_t tile_rows = 64;

    // Each row of levels goes round again for `overhang` bins.
    Spectrogram(std::size_t bins, std::size_t overhang);

    std::size_t bins() const { return d_bins; }
    std::size_t stride() const { return d_stride; }

    // The first sample of the next row's window.
    std::int64_t position() const { return d_row * std::int64_t(d_bins / 2); }

    // Takes rows from `count` samples that begin at position(). Stops when a tile is full, and
    // says whether one is.
    bool fill(const Sample* samples, std::size_t count);

    // Ends the tile, full or not. Its rows stay at levels() until the next one ends.
    std::size_t take_tile();
    const Level* levels() const { return d_levels.data(); }

private:
    std::size_t d_bins, d_batch, d_power_stride, d_stride;
    Fft d_fft;
    volk::vector<float> d_window, d_powers;
    volk::vector<Level> d_levels;
    Samples d_windowed, d_spectra;
    std::int64_t d_row = 0;
    std::size_t d_filled = 0;
};

} // namespace lorakit
