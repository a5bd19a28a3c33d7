// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/frame_search.h"

namespace lorakit {

// A frame with less confidence than this waits for any evidence that is still to come.
constexpr double beyond_doubt = 1 - 1e-5;

// Enough rows of an SPC block to see that it is there, without holding a good frame back for long.
constexpr int parity_glance = 2;

struct SoftVerdict {
    Decoded decoded;
    bool spc = false;          // a parity block follows the frame
    bool wants_parity = false; // the rest of its rows could change the verdict
};

// What the whole receiver does with a soft frame: decode_hamming()'s joint decoder first, and if
// that leaves a doubt, it and decode_spc()'s soft decoder in turns.
SoftVerdict decode_soft(const SoftFrame& soft);

} // namespace lorakit
