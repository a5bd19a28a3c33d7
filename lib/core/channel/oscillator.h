// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/channel_model.h"
#include "random_stream.h"

namespace lorakit::channel {

// What the transmitter's carrier does during a transmission: drift, warm-up and phase noise.
class Oscillator {
public:
    explicit Oscillator(std::uint64_t seed) : d_random(seed, Purpose::phase_noise) {}

    void update(const ChannelModelSettings& settings);
    void begin_transmission();

    // The samples as they leave the transmitter. They are valid until the next call.
    const Sample* transmit(const Sample* samples, std::size_t sample_count);

private:
    RandomStream d_random;
    std::vector<Sample> d_sent;

    // Frequencies are in turns a sample.
    double d_drift = 0; // for each sample
    double d_warm_up = 0;
    double d_cooling = 1; // what each sample leaves of d_cold
    double d_walk = 0;    // turns: the rms of a step of the phase

    double d_drifted = 0;
    double d_cold = 1; // the share of the warm-up that is still to come
    double d_turns = 0;
};

} // namespace lorakit::channel
