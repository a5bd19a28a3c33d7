// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/frame.h"

#include <cmath>
#include <random>

namespace lorakit::channel {

constexpr double turn = 6.283185307179586; // radians

// Each purpose has its own stream, so that adding an interferer leaves the noise as it was.
enum class Purpose { noise, fading, interferer, phase_noise, bearing, interferer_bearing };

// The standard's distributions differ between libraries, and a seed must mean one thing.
class RandomStream {
public:
    RandomStream(std::uint64_t seed, Purpose purpose, std::size_t index = 0,
                 std::size_t antenna = 0)
    {
        std::seed_seq words{seed & 0xFFFFFFFF, seed >> 32, std::uint64_t(purpose),
                            std::uint64_t(index + (antenna << 16))};
        d_bits.seed(words);
    }

    std::uint8_t byte() { return std::uint8_t(d_bits()); }
    double uniform() { return double(d_bits() >> 11) * 0x1p-53; } // in [0, 1)
    double exponential() { return -std::log1p(-uniform()); }
    std::complex<double> phasor() { return std::polar(1.0, turn * uniform()); }

    // Unit power, by Marsaglia's polar method.
    Sample gaussian()
    {
        while (true) {
            const std::uint64_t bits = d_bits();
            const float x = float(std::int32_t(bits)) * 0x1p-31f;
            const float y = float(std::int32_t(bits >> 32)) * 0x1p-31f;
            const float square = x * x + y * y;
            if (square < 1 && square > 0)
                return Sample(x, y) * std::sqrt(-std::log(square) / square);
        }
    }

private:
    std::mt19937_64 d_bits;
};

// The phase at which a path or an interferer reaches an antenna, from that at the first.
inline Sample phase_at(std::size_t antenna, std::uint64_t seed, Purpose purpose, std::size_t index)
{
    return antenna ? Sample(RandomStream(seed, purpose, index, antenna).phasor()) : 1;
}

} // namespace lorakit::channel
