// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/lanes/sets.h"

namespace lorakit {
namespace {

constexpr int vector_bytes = 16;
using Native = std::int16_t __attribute__((vector_size(vector_bytes)));

// Of numbers with 15 bits after the point.
inline Native rounded_product(Native a, Native b)
{
    for (int lane = 0; lane < vector_bytes / 2; ++lane)
        a[lane] = std::int16_t(((a[lane] * b[lane] >> 14) + 1) >> 1);
    return a;
}

#include "dsp/lanes/bodies.h"

} // namespace

const LaneKernels plain_lanes = bodies("plain");

} // namespace lorakit
