// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/block_code.h"
#include "lorakit/soft_frame.h"

namespace lorakit {

// For each bit of a codeword, the log of how much likelier 0 is than 1.
using BitLikelihoods = std::array<double, 8>;

// The steps of the hard and the sum-product decoder. Both decoders give a whole codeword.
int correct(int cr, int word);
std::array<BitLikelihoods, 12> bit_likelihoods(const BlockShape& shape, const float* likelihoods);
int sum_product(int cr, const BitLikelihoods& channel, int iterations);

// Decodes one block from its 4 + cr rows of 2^sf likelihoods.
BlockNibbles decode_block(const BlockShape& shape, const float* likelihoods, HammingDecoder decoder,
                          int iterations);

} // namespace lorakit
