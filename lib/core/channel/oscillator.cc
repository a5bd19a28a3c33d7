// SPDX-License-Identifier: GPL-3.0-or-later
#include "oscillator.h"

namespace lorakit::channel {

void Oscillator::update(const ChannelModelSettings& settings)
{
    d_drift = settings.drift / (settings.rate * settings.rate);
    d_warm_up = settings.warm_up / settings.rate;
    d_cooling = std::exp(-1 / (settings.warm_up_time * settings.rate));
    d_walk = std::sqrt(settings.linewidth / (turn * settings.rate));
}

void Oscillator::begin_transmission()
{
    d_drifted = 0;
    d_cold = 1;
}

const Sample* Oscillator::transmit(const Sample* samples, std::size_t sample_count)
{
    if (d_drift == 0 && d_warm_up == 0 && d_walk == 0)
        return samples;
    d_sent.assign(samples, samples + sample_count);
    for (Sample& sample : d_sent) {
        if (sample == Sample()) {
            begin_transmission();
            continue;
        }
        sample *= std::polar(1.0f, float(turn * d_turns));
        d_drifted += d_drift;
        d_cold = d_cold > 1e-12 ? d_cold * d_cooling : 0;
        d_turns += d_drifted + d_warm_up * (1 - d_cold);
        if (d_walk > 0)
            d_turns += d_walk * std::sqrt(2.0) * d_random.gaussian().real();
        d_turns -= std::floor(d_turns);
    }
    return d_sent.data();
}

} // namespace lorakit::channel
