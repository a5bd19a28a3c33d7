// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/channel_model.h"
#include "random_stream.h"

#include <array>

namespace lorakit::channel {

// Clarke's model: equal rays from all around, each with its own Doppler shift and phase.
class Fader {
public:
    // The gain is computed this often and interpolated between.
    static constexpr int samples_per_step = 16;

    explicit Fader(RandomStream random);
    void set_doppler(double turns_per_sample);
    Sample next();

private:
    struct Ray {
        double cosine; // of its angle to the motion
        std::complex<double> phasor;
        std::complex<double> rotation; // for each step
    };
    Sample step();

    std::array<Ray, 32> d_rays;
    Sample d_from, d_to;
    int d_position = 0;
};

// Reads the input at the receiver's sample times, once for each path, and adds the readings.
// A clock offset and a fractional delay are thus one interpolation.
class Multipath {
public:
    static constexpr double max_delay_samples = 1 << 20;
    static constexpr std::size_t max_push_samples = 8192;

    void update(const ChannelModelSettings& settings);
    void push(const Sample* samples, std::size_t sample_count, std::vector<Sample>& out);
    void flush(std::vector<Sample>& out);
    std::size_t held_back() const;

private:
    using Time = std::int64_t; // in samples, as fixed point, so that no cut changes a rounding
    struct Arrival {
        Sample phase; // of the steady part
        Fader fader;
    };
    struct Echo {
        Time delay = 0;
        Sample steady, fading;         // the gains of its two parts
        std::vector<Arrival> arrivals; // at each antenna
    };
    void read_until(std::size_t end, std::vector<Sample>& out);
    void forget_old_input();

    std::vector<Echo> d_echoes;
    std::vector<Sample> d_input;
    Time d_now = 0; // of the next output, from the start of d_input
    Time d_period = 0;
    std::size_t d_history = 0; // samples needed before d_now
};

} // namespace lorakit::channel
