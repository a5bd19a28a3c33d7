// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/lanes/sets.h"

#if defined(__x86_64__)
#include <immintrin.h>

namespace lorakit {
namespace {

LORAKIT_BEGIN_TARGET("avx2,fma")
constexpr int vector_bytes = 32;
using Native = __m256i;

inline Native rounded_product(Native a, Native b) { return _mm256_mulhrs_epi16(a, b); }

#include "dsp/lanes/bodies.h"
LORAKIT_END_TARGET

} // namespace

const LaneKernels avx2_lanes = bodies("avx2");

} // namespace lorakit
#endif
