// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/framing.h"

namespace lorakit {

struct Decoded {
    Nibbles nibbles;       // of whole blocks, with the padding that was received
    bool checks = false;   // the CRC passes, or there is none
    double confidence = 0; // the probability that these are the nibbles sent
    Crc verdict = Crc::bad;
};

// Finds the likeliest frame whose CRC passes, or failing that the likeliest of all.
//
// The CRC alone is too weak for a list: an error in the last two bytes passes if the same bits
// are wrong in the CRC, and the interleaver puts those side by side. So a frame is good only if
// it far outweighs every listed rival that passes, and the share of the unlisted ones that would
// pass by chance. With `mended`, a parity block has been folded into the rows. `cleaned` is
// the SoftFrame's.
Decoded search_frame(const Layout& layout, const float* likelihoods, bool mended = false,
                     bool cleaned = false);

// The same for rows that go on through a parity block. The SPC and Hamming decoders advise each
// other until the frame is good, for a few rounds at most.
Decoded search_frame_with_spc(const Layout& layout, const float* likelihoods);

// The likelihoods of the first `count` parity symbols that this frame would have.
std::vector<float> parity_evidence(const Layout& layout, const Decoded& decoded,
                                   const float* likelihoods, int count);

} // namespace lorakit
