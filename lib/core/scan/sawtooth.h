// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scan/chirp_train.h"
#include "scan/spectrogram.h"

namespace lorakit {

// Sums a spectrogram along the sawtooth that eight chirps of one mode would draw, wherever and
// whenever it may lie. A stroke is a quarter of a tooth. The sums of the last 32 are kept for every
// bin, and each new one completes a sawtooth that lies a quarter of the bandwidth further along.
class SawtoothSums {
public:
    // Of a spectrogram of `bins` bins, it tries `count` as the lowest, from `first` on.
    SawtoothSums(const ChirpMode& mode, double rate, std::size_t bins, std::size_t first,
                 std::size_t count);

    // The bin after the last that it reads.
    std::size_t reach() const;

    void add_tile(const Spectrogram& spectrogram, std::size_t rows, std::vector<ChirpTrain>& found);

private:
    static constexpr int strokes = 4 * train_chirps;

    double start_of(std::int64_t stroke) const; // in rows
    std::size_t slot(std::int64_t stroke) const { return std::size_t(stroke) % strokes; }
    Level* sums_of(std::int64_t stroke) { return &d_strokes[slot(stroke) * d_width]; }
    Level* folded(std::int64_t stroke) { return &d_folded[(stroke & 3) * d_width]; }
    void end_stroke(std::vector<ChirpTrain>& found);
    void judge(std::size_t bin, const std::array<int, 4>& places, std::vector<ChirpTrain>& found);

    ChirpMode d_mode;
    double d_rate;
    std::size_t d_bins, d_first, d_count, d_width;
    double d_span, d_period;        // a tooth's bins and rows
    std::array<int, 4> d_heights;   // each stroke's bins
    std::array<double, 4> d_starts; // each stroke's first row within the tooth
    double d_noise, d_threshold;    // the deviation of a sum, and the least score
    volk::vector<Level> d_strokes, d_folded, d_sums;
    std::array<int, strokes> d_rows{}; // in each stroke
    std::int64_t d_row = 0, d_stroke = 0;
};

} // namespace lorakit
