// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/lane_kernels.h"

#include <type_traits>
#include <utility>

// The functions between these two may use more instructions. A flag for the whole file would let
// them into the library's inline functions too, which every processor runs.
#define LORAKIT_PRAGMA(words) _Pragma(#words)
#if defined(__clang__)
#define LORAKIT_BEGIN_TARGET(set)                                                                  \
    LORAKIT_PRAGMA(clang attribute push(__attribute__((target(set))), apply_to = function))
#define LORAKIT_END_TARGET LORAKIT_PRAGMA(clang attribute pop)
#else
#define LORAKIT_BEGIN_TARGET(set) LORAKIT_PRAGMA(GCC push_options) LORAKIT_PRAGMA(GCC target(set))
#define LORAKIT_END_TARGET LORAKIT_PRAGMA(GCC pop_options)
#endif

// Debian for 32-bit ARM does not count on NEON, though nearly every such processor has it.
#if defined(__ARM_PCS_VFP) && __ARM_ARCH >= 7 && !defined(__ARM_NEON) && !defined(__clang__)
#define LORAKIT_OPTIONAL_NEON
#endif

namespace lorakit {

// Each exists only on its own architecture.
extern const LaneKernels plain_lanes, ssse3_lanes, avx2_lanes, avx512_lanes, neon_lanes;

} // namespace lorakit
