// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/lanes/sets.h"

#if defined(__x86_64__)
#include <immintrin.h>

namespace lorakit {
namespace {

LORAKIT_BEGIN_TARGET("avx512f,avx512bw,avx512dq,avx512vl,fma")
constexpr int vector_bytes = 64;
using Native = __m512i;

inline Native rounded_product(Native a, Native b) { return _mm512_mulhrs_epi16(a, b); }

#include "dsp/lanes/bodies.h"
LORAKIT_END_TARGET

} // namespace

const LaneKernels avx512_lanes = bodies("avx512");

} // namespace lorakit
#endif
