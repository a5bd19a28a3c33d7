// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/lanes/sets.h"

#if defined(__ARM_NEON) || defined(LORAKIT_OPTIONAL_NEON)
#include <arm_neon.h>

namespace lorakit {
namespace {

#if defined(LORAKIT_OPTIONAL_NEON)
LORAKIT_BEGIN_TARGET("fpu=neon")
#endif
constexpr int vector_bytes = 16;
using Native = int16x8_t;

inline Native rounded_product(Native a, Native b) { return vqrdmulhq_s16(a, b); }

#include "dsp/lanes/bodies.h"
#if defined(LORAKIT_OPTIONAL_NEON)
LORAKIT_END_TARGET
#endif

} // namespace

const LaneKernels neon_lanes = bodies("neon");

} // namespace lorakit
#endif
