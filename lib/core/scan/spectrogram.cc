// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan/spectrogram.h"

#include "dsp/maths.h"

#include <cstring>
#include <utility>

namespace lorakit {
namespace {

// Short transforms go together.
std::size_t batch_for(std::size_t bins)
{
    std::size_t batch = 1;
    while (batch * bins < 1024)
        batch *= 2;
    return batch;
}

// An odd number of cache lines, so that the rows of a column do not evict each other.
std::size_t odd_lines(std::size_t values, std::size_t in_line)
{
    return ((values + in_line - 1) / in_line | 1) * in_line;
}

} // namespace

Spectrogram::Spectrogram(std::size_t bins, std::size_t overhang)
    : d_bins(bins), d_batch(batch_for(bins)), d_power_stride(odd_lines(bins, 16)),
      d_stride(odd_lines(bins + overhang, level_group)),
      d_fft(int(bins), Fft::forward, int(d_batch)), d_windowed(d_batch * bins),
      d_spectra(d_batch * bins)
{
    d_powers.reserve(tile_rows * d_power_stride);
    // The signs put the lowest frequency first. The scale keeps the largest powers finite.
    for (std::size_t n = 0; n < bins; ++n) {
        const double weight = std::sin(pi * (double(n) + 0.5) / double(bins)) / double(bins);
        d_window.insert(d_window.end(), 2, float(n % 2 ? -weight : weight));
    }
}

bool Spectrogram::fill(const Sample* samples, std::size_t count)
{
    const std::size_t hop = d_bins / 2;
    for (std::size_t used = 0; d_filled < tile_rows && used + (d_batch + 1) * hop <= count;) {
        scan_loops().window_rows(samples + used, d_window.data(), d_bins, d_batch,
                                 d_windowed.data());
        d_fft(d_windowed.data(), d_spectra.data());
        d_powers.resize(std::max(d_powers.size(), (d_filled + d_batch) * d_power_stride));
        scan_loops().power_rows(d_spectra.data(), d_bins, d_batch,
                                &d_powers[d_filled * d_power_stride], d_power_stride);
        used += d_batch * hop;
        d_filled += d_batch;
        d_row += std::int64_t(d_batch);
    }
    return d_filled == tile_rows;
}

std::size_t Spectrogram::take_tile()
{
    const std::size_t rows = std::exchange(d_filled, 0);
    d_levels.resize(rows * d_stride);
    for (std::size_t first = 0; rows && first < d_bins; first += 16)
        scan_loops().level_columns(&d_powers[first], d_power_stride, rows, &d_levels[first],
                                   d_stride);
    for (std::size_t row = 0; row < rows; ++row) {
        Level* levels = &d_levels[row * d_stride];
        for (std::size_t first = d_bins; first < d_stride; first += 16)
            std::memcpy(levels + first, levels + first - d_bins, 16 * sizeof(Level));
    }
    return rows;
}

} // namespace lorakit
