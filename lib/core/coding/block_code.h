// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>

namespace lorakit {

// One interleaver block: `rows` nibbles, each a Hamming codeword, sent as 4 + cr symbols.
struct BlockShape {
    int sf;
    int rows; // sf, or sf - 2 at the reduced rate
    int cr;

    int columns() const { return 4 + cr; }
    int chips() const { return 1 << sf; }
    int values() const { return 1 << rows; }

    // The shift that carries a value, and the value that lies nearest to a shift.
    int shift_of(int value) const { return ((value << (sf - rows)) + 1) & (chips() - 1); }
    int value_of(int shift) const
    {
        const int half_step = (1 << (sf - rows)) / 2;
        return ((shift - 1 + half_step) >> (sf - rows)) & (values() - 1);
    }
};

using BlockNibbles = std::array<std::uint8_t, 12>; // the first `rows` count
using BlockShifts = std::array<int, 8>;            // the first 4 + cr count

// Bit `column` of a nibble's codeword is the nibble's parity under this mask.
int column_mask(int cr, int column);

// A symbol carries one column of the block: bit r of it belongs to codeword r.
int column_of_value(const BlockShape& shape, int column, int value);
int value_of_column(const BlockShape& shape, int column, int bits);

BlockShifts encode_block(const BlockShape& shape, const BlockNibbles& nibbles);

} // namespace lorakit
