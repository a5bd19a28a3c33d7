// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <random>

namespace lorakit {

inline Samples noise(std::size_t count, double power, unsigned seed)
{
    std::mt19937 random(seed);
    std::normal_distribution<float> part(0, float(std::sqrt(power / 2)));
    Samples samples(count);
    for (auto& sample : samples)
        sample = {part(random), part(random)};
    return samples;
}

} // namespace lorakit
