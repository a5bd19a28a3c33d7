// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/maths.h"

#include <cstddef>

namespace lorakit::simulation {

// Drawing noise is nearly all of a simulation's time, so this is SplitMix64 under a ziggurat:
// several times as fast as the standard library, and the same with every compiler.
class FastRandom {
public:
    explicit FastRandom(std::uint64_t seed) : d_state(seed) {}

    std::uint64_t bits()
    {
        std::uint64_t mixed = d_state += 0x9E3779B97F4A7C15;
        mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9;
        mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EB;
        return mixed ^ (mixed >> 31);
    }

    int below(int count) { return int((bits() >> 32) * std::uint64_t(count) >> 32); }
    double uniform() { return double(bits() >> 11) * 0x1p-53; } // in [0, 1)
    double exponential() { return -std::log1p(-uniform()); }
    Sample phasor() { return spin(uniform()); }

    // Complex Gaussian noise of unit power.
    void fill_with_noise(Sample* samples, std::size_t count);

private:
    std::uint64_t d_state;
};

} // namespace lorakit::simulation
