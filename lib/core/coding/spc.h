// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/block_code.h"
#include "lorakit/soft_frame.h"

namespace lorakit {

// The parity block of `block_count` blocks, whose shifts lie one block after another.
BlockShifts spc_parity(const BlockShape& shape, const int* shifts, int block_count);

// In both, `likelihoods` holds block_count blocks and then the place of their parity block.
bool spc_present(const BlockShape& shape, const float* likelihoods, int block_count);

// Adds to the blocks' rows what the parity says of them.
void apply_spc(const BlockShape& shape, float* likelihoods, int block_count, SpcDecoder decoder);

} // namespace lorakit
