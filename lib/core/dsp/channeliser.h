// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "lorakit/receiver.h"

namespace lorakit {

// Cuts channels out of a stream by overlap-save: one large FFT for each block, and a small inverse
// one for each channel. Blocks do not depend on each other, so threads can share them out.
//
// A channel comes out at two samples a chip or a little more, and is flat to 0.76 bandwidths on
// either side, because a frame's carrier may be a quarter of a bandwidth off.
class Channeliser {
public:
    struct Output {
        double tuned;           // Hz from the stream's centre: the bin nearest to the channel
        double oversampling;    // of two samples a chip; at least 1
        std::size_t block_size; // samples that each block yields
    };

    Channeliser(double rate, double center, const std::vector<Channel>& channels);

    // Block b covers the input from b * hop() - lead() on. Its output starts at b * hop().
    std::size_t block_size() const { return 16 * d_sixteenth; }
    std::size_t hop() const { return 14 * d_sixteenth; }
    std::size_t lead() const { return d_sixteenth; }

    const Output& output(std::size_t channel) const { return d_cuts[channel].output; }

    void transform(const Sample* block, Sample* spectrum) const { d_fft(block, spectrum); }
    void cut(const Sample* spectrum, std::int64_t block, std::size_t channel, Sample* out) const;

private:
    struct Cut {
        Output output;
        std::int64_t bin;
        std::vector<float> gains; // from the lowest frequency to the highest
        Fft inverse;
    };

    std::size_t d_sixteenth;
    Fft d_fft;
    std::vector<Cut> d_cuts;
};

} // namespace lorakit
