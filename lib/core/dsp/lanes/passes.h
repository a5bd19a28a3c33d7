// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>

#include <cstdint>

namespace lorakit {

// One pass of a Stockham transform, which needs no reordering at its end. Real and imaginary parts
// lie in arrays of their own, so only the passes whose stride is under a vector need shuffles.
template <class Number>
struct Pass {
    int radix;
    int stride;  // numbers that lie together and share their twiddles
    Number gain; // which the twiddles include
    // In the order of use: a vector of each where the stride is under a vector, else one number.
    volk::vector<Number> twiddles;
};

template <class Number>
using Passes = std::vector<Pass<Number>>;

// Whether `size` is a multiple of 64 with no prime factor over 5.
bool splits_into_passes(int size);

// A forward transform of such a size, for vectors of `lanes` numbers.
Passes<float> float_passes(int size, int lanes);

// Two forward transforms of 2^sf points, interleaved, in 16 bits. They scale by `gain` / 2^sf, as
// early as overflow demands and no earlier. `gain` is at least 4.
Passes<std::int16_t> short_passes(int sf, double gain, int lanes);

// x, which is within +-1, with 15 bits after the point.
std::int16_t fixed_point(double x);

} // namespace lorakit
