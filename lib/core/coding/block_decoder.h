// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/block_code.h"
#include "lorakit/soft_frame.h"

namespace lorakit {

// Decodes one block from its 4 + cr rows of 2^sf likelihoods.
BlockNibbles decode_block(const BlockShape& shape, const float* likelihoods, HammingDecoder decoder,
                          int iterations);

} // namespace lorakit
