// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/framing.h"

namespace lorakit {

// How far a frame's likelihoods can be taken at their word.
class RowQuality {
public:
    // With `mended`, SPC has filled in the symbols that were lost.
    RowQuality(const Layout& layout, const float* likelihoods, bool mended = false);

    // Whether some symbols have much less signal than the rest, from a fade or another signal.
    // There the gain is followed by decisions that may themselves be wrong, and neighbours are lost
    // together, so the rows are surer than they should be.
    bool uneven() const { return d_uneven; }

    // The least likelihood to allow any shift of this symbol, since it may be lost altogether.
    float floor(int symbol) const;

private:
    std::vector<float> d_empty; // for each symbol, the likelihood of a shift that was not sent
    bool d_uneven, d_mended;
};

// The CRC cannot see an error in the last two bytes if the same bits are wrong in the CRC itself.
// This sums the likelihoods of all 65,535 frames that differ from these nibbles in that way, over
// theirs. Two lost symbols leave several of them open, and no list is sure to hold those.
double blind_spot_odds(const Layout& layout, const Nibbles& nibbles, const float* likelihoods,
                       const RowQuality& quality);

// The likelihood of all the frames that lost symbols leave open, over that of these nibbles.
double lost_symbol_odds(const Layout& layout, const Nibbles& nibbles, const float* likelihoods,
                        const RowQuality& quality);

} // namespace lorakit
