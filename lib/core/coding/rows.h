// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/block_code.h"

#include <algorithm>
#include <vector>

namespace lorakit {

// A row of likelihoods, indexed by the value that a shift carries, not by the shift.
inline void likelihoods_by_value(const BlockShape& shape, const float* row, std::vector<float>& out)
{
    out.resize(shape.values());
    const int step = shape.chips() / shape.values(), last = shape.values() - 1;
    if (step == 1)
        std::copy_n(row + 1, last, out.begin());
    for (int value = 0; step > 1 && value < last; ++value)
        out[value] = row[value * step + 1];
    out[last] = row[shape.shift_of(last)];
}

} // namespace lorakit
