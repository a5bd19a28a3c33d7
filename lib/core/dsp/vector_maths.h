// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <cstring>

// Approximations without branches or calls, which a compiler can vectorise.
namespace lorakit::vector_maths {

template <class To, class From>
inline To bit_cast(From from)
{
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

inline float larger(float a, float b) { return a > b ? a : b; }
inline float smaller(float a, float b) { return a < b ? a : b; }

// For |x| under 2^22.
inline float nearest(float x)
{
    constexpr float no_fraction_bits = 12582912.0f;
    return (x + no_fraction_bits) - no_fraction_bits;
}

// Within 1e-5, relatively. Never denormal.
inline float exp(float x)
{
    x = smaller(larger(x, -80.0f), 80.0f);
    const float whole = nearest(x * 1.44269504f);
    const float r = x - whole * 0.69314718f;
    const float series =
        1 + r * (1 + r * (0.5f + r * (1 / 6.0f + r * (1 / 24.0f + r * (1 / 120.0f)))));
    return series * bit_cast<float>((std::int32_t(whole) + 127) << 23);
}

// Within 1e-5, for positive x.
inline float log(float x)
{
    constexpr std::int32_t root_of_half = 0x3f3504f3;
    const std::int32_t bits = bit_cast<std::int32_t>(x) - root_of_half;
    const float mantissa = bit_cast<float>((bits & 0x7fffff) + root_of_half);
    const float s = (mantissa - 1) / (mantissa + 1);
    return float(bits >> 23) * 0.69314718f + s * (2 + s * s * (2 / 3.0f + s * s * 0.4f));
}

// log I0(x) - x, within 0.03.
inline float log_scaled_bessel(float x)
{
    const float root = __builtin_sqrtf(1 + x * x / 4);
    const float cosh_over_exp = 0.5f + 0.5f * exp(-2 * x);
    const float correction = (1 + 0.24273f * x * x) / (1 + 0.43023f * x * x);
    return log(cosh_over_exp * correction / __builtin_sqrtf(root));
}

// sin(2 pi turns), within 1e-6.
inline float sine(float turns)
{
    const float t = turns - nearest(turns);
    const float x = 6.28318531f * larger(smaller(t, 0.5f - t), -0.5f - t);
    const float x2 = x * x;
    const float tail = 1 / 5040.0f - x2 * (1 / 362880.0f - x2 * (1 / 39916800.0f));
    return x * (1 - x2 * (1 / 6.0f - x2 * (1 / 120.0f - x2 * tail)));
}

} // namespace lorakit::vector_maths
