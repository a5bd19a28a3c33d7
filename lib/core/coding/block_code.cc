// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/block_code.h"

namespace lorakit {
namespace {

// The diagonal interleaver: bit b of word i belongs to codeword (i + b) mod rows.
int rotate_left(int bits, int places, int width)
{
    return ((bits << places) | (bits >> (width - places))) & ((1 << width) - 1);
}

} // namespace

int column_mask(int cr, int column)
{
    constexpr int masks[] = {1, 2, 4, 8, 0b0111, 0b1110, 0b1011, 0b1101};
    return cr == 1 && column == 4 ? 0b1111 : masks[column];
}

int column_of_value(const BlockShape& shape, int column, int value)
{
    return rotate_left(value ^ (value >> 1), column % shape.rows, shape.rows);
}

int value_of_column(const BlockShape& shape, int column, int bits)
{
    int value = rotate_left(bits, shape.rows - column % shape.rows, shape.rows);
    for (int reach = 1; reach < 16; reach *= 2)
        value ^= value >> reach;
    return value;
}

BlockShifts encode_block(const BlockShape& shape, const BlockNibbles& nibbles)
{
    BlockShifts shifts{};
    for (int column = 0; column < shape.columns(); ++column) {
        int bits = 0;
        for (int row = 0; row < shape.rows; ++row)
            bits |= __builtin_parity(nibbles[row] & column_mask(shape.cr, column)) << row;
        shifts[column] = shape.shift_of(value_of_column(shape, column, bits));
    }
    return shifts;
}

} // namespace lorakit
