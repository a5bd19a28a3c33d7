// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/thread_pool.h"
#include "scan/delay_line.h"
#include "scan/sawtooth.h"

namespace lorakit {

// Finds preambles of any mode anywhere in a stream.
//
// Dechirping the band for each of 80 slopes would cost too much. But a chirp stands out in a plain
// spectrogram whose window it crosses in a few bins, and one window serves slopes 16 times apart.
// So five or six transforms serve all modes, and the rest is adding small integers.
class ChirpSearch {
public:
    static constexpr int most_threads = 5; // one for each resolution

    // It begins at sample `first` of the stream.
    ChirpSearch(double rate, const std::vector<ChirpMode>& modes, std::int64_t first);

    // Searches the samples that are new. The trains and their order do not depend on the threads.
    std::vector<ChirpTrain> advance(const DelayLine& samples, ThreadPool& pool);
    std::vector<ChirpTrain> finish();

    // How long after its end a preamble of this mode may be found.
    double lag_seconds(const ChirpMode& mode) const;

private:
    struct Resolution {
        Spectrogram spectrogram;
        std::vector<SawtoothSums> sums;
        std::vector<ChirpTrain> found;

        void take_tile();
    };

    std::size_t bins_for(const ChirpMode& mode) const;
    std::vector<ChirpTrain> collect();

    double d_rate;
    std::int64_t d_start;
    std::vector<Resolution> d_resolutions;
    Samples d_samples; // from d_first on, which counts from d_start
    std::size_t d_held = 0;
    std::int64_t d_first = 0;
};

} // namespace lorakit
