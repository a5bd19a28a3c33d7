// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/frame.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace lorakit {

constexpr double pi = 3.14159265358979323846;
constexpr double ln2 = 0.69314718055994530942;
constexpr double impossible = -1e30; // a log-likelihood; finite, so that differences are too

template <class Number>
constexpr Number square(Number x)
{
    return x * x;
}

// The same, less the nearest whole number.
inline double fraction(double x) { return x - std::floor(x + 0.5); }

// exp(2 pi j turns)
inline Sample spin(double turns) { return std::polar(1.0f, float(2 * pi * fraction(turns))); }

inline double turns_of(Sample value) { return std::arg(value) / (2 * pi); }

// std::norm goes through a square root.
inline float power_of(Sample value) { return square(value.real()) + square(value.imag()); }

inline double decibels(double power_ratio) { return 10 * std::log10(std::max(power_ratio, 1e-30)); }

inline double power_ratio(double decibels) { return std::pow(10, decibels / 10); }

// log(exp(a) + exp(b))
inline double log_add(double a, double b)
{
    return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

// Rounds down, for negative numbers too.
inline std::int64_t floor_divide(std::int64_t a, std::int64_t b) { return a / b - (a % b < 0); }

template <class Number>
Number median(std::vector<Number> values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

} // namespace lorakit
