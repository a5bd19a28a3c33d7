// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/fast_random.h"

#include <array>
#include <cmath>

namespace lorakit::simulation {
namespace {

// Marsaglia and Tsang's ziggurat: the bell is covered by layers of equal area. The tail starts
// where it must for the top layer to have that area too.
constexpr int layers = 1024;
constexpr double tail_start = 2.8558981143782747;

// Of one part of a complex number of unit power.
double bell(double x) { return std::exp(-x * x); }

struct Ziggurat {
    std::array<float, layers + 1> width{}; // from the base, which stands for the tail too, up
    std::array<float, layers + 1> height{};

    Ziggurat()
    {
        const double tail_area = std::sqrt(pi) / 2 * std::erfc(tail_start);
        const double layer_area = tail_start * bell(tail_start) + tail_area;
        width[0] = float(layer_area / bell(tail_start));
        double x = tail_start;
        for (int layer = 1; layer < layers; ++layer) {
            width[layer] = float(x);
            height[layer] = float(bell(x));
            if (layer + 1 < layers)
                x = std::sqrt(-std::log(layer_area / x + bell(x)));
        }
        height[layers] = 1;
    }
};

const Ziggurat ziggurat;

int layer_of(std::uint32_t bits) { return int(bits % layers); }

float position_of(std::uint32_t bits)
{
    return float(std::int32_t(bits & -layers)) * 0x1p-31f * ziggurat.width[layer_of(bits)];
}

bool surely_under_bell(std::uint32_t bits, float x)
{
    return std::fabs(x) < ziggurat.width[layer_of(bits) + 1];
}

float draw_from_tail(FastRandom& random)
{
    while (true) {
        const double excess = random.exponential() / (2 * tail_start);
        if (random.exponential() > excess * excess)
            return float(tail_start + excess);
    }
}

// One draw in 230 lands here.
[[gnu::cold]] float settle(FastRandom& random, std::uint32_t bits)
{
    for (;; bits = std::uint32_t(random.bits())) {
        const int layer = layer_of(bits);
        const float x = position_of(bits);
        if (surely_under_bell(bits, x))
            return x;
        if (layer == 0)
            return std::copysign(draw_from_tail(random), x);
        const float low = ziggurat.height[layer], high = ziggurat.height[layer + 1];
        if (low + random.uniform() * (high - low) < bell(x))
            return x;
    }
}

} // namespace

void FastRandom::fill_with_noise(Sample* samples, std::size_t count)
{
    FastRandom common(bits()); // a local, so that its state stays in a register
    const auto normal = [this](std::uint32_t bits) {
        const float x = position_of(bits);
        return surely_under_bell(bits, x) ? x : settle(*this, bits);
    };
    for (std::size_t i = 0; i < count; ++i) {
        const std::uint64_t both = common.bits();
        const float real = normal(std::uint32_t(both));
        const float imaginary = normal(std::uint32_t(both >> 32));
        samples[i] = Sample(real, imaginary);
    }
}

} // namespace lorakit::simulation
