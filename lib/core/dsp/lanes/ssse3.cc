// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/lanes/sets.h"

#if defined(__x86_64__)
#include <immintrin.h>

namespace lorakit {
namespace {

LORAKIT_BEGIN_TARGET("ssse3")
constexpr int vector_bytes = 16;
using Native = __m128i;

inline Native rounded_product(Native a, Native b) { return _mm_mulhrs_epi16(a, b); }

#include "dsp/lanes/bodies.h"
LORAKIT_END_TARGET

} // namespace

const LaneKernels ssse3_lanes = bodies("ssse3");

} // namespace lorakit
#endif
