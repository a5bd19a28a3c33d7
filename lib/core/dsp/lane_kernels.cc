// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/kernels.h"
#include "dsp/lanes/sets.h"

#if defined(LORAKIT_OPTIONAL_NEON)
#include <sys/auxv.h>
#endif

namespace lorakit {

const std::vector<LaneKernels>& available_lane_kernels()
{
    static const auto sets = [] {
        std::vector<LaneKernels> found = {plain_lanes};
#if defined(__x86_64__)
        if (__builtin_cpu_supports("ssse3"))
            found.push_back(ssse3_lanes);
        for (const auto& set : {avx2_lanes, avx512_lanes})
            for (const auto& usable : available_kernels())
                if (std::string(usable.name) == set.name)
                    found.push_back(set);
#elif defined(__ARM_NEON)
        found.push_back(neon_lanes);
#elif defined(LORAKIT_OPTIONAL_NEON)
        if (getauxval(AT_HWCAP) & HWCAP_ARM_NEON)
            found.push_back(neon_lanes);
#endif
        return found;
    }();
    return sets;
}

} // namespace lorakit
