// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/frame.h"

namespace lorakit {

// Has these samples brought into the cache, while other work goes on.
inline void prefetch(const Sample* samples, std::int64_t count)
{
    constexpr int line = 64 / sizeof(Sample);
    for (std::int64_t n = 0; n < count; n += line) {
        __builtin_prefetch(samples + n, 0, 2);
        asm volatile(""); // or GCC drops the loop, as one that does nothing
    }
}

} // namespace lorakit
