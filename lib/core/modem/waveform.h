// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/frame.h"

namespace lorakit {

// One piece of a frame. Pieces follow each other without gaps, and each starts at phase 0 but
// for `phase`.
struct Chirp {
    int start;  // chips after the start of the delimiter; negative before it
    int length; // chips
    int shift;
    bool falling; // the delimiter
    double phase; // turns

    // In turns, `t` chips into the piece, for an up frame.
    double turns(int sf, double t) const;
};

// Software transmitters send a quarter chirp and then symbol s as shift s. Real chips send one
// chip less and then shift s - 1, with the phase continuous.
enum class Timing { chip, textbook };

// Where each chirp of a frame lies. Index 0 is the delimiter's first chirp, -1 and -2 are the
// sync word, and the preamble comes before those. Index 2 is the quarter chirp.
struct ChirpGrid {
    static constexpr int first_symbol = 3;
    static constexpr int last_preamble = -3;

    int sf;
    Timing timing;

    // `symbol` is ignored for the preamble and the delimiter.
    Chirp chirp(int index, int symbol = 0) const;

    // The index of the chirp that holds this instant.
    int index_at(double chip) const;

    // A symbol is sent as the shift that is this much lower.
    int lag() const { return timing == Timing::chip; }
};

// The shift of a nibble of the sync word.
inline int sync_shift(int sf, int nibble) { return 8 * nibble & ((1 << sf) - 1); }

} // namespace lorakit
