# SPDX-License-Identifier: GPL-3.0-or-later
"""Between a block's nibbles and its symbols."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _coding
from ._checks import Integers, Likelihoods, integers, table, unsigned, within
from ._layout import Block


def hamming_encode(nibbles: ArrayLike, block: Block) -> Integers:
    """A codeword for each nibble: its own four bits lowest, then `block.cr` parity bits."""
    return integers([_coding.hamming_encode(block.cr, n) for n in unsigned(nibbles, "nibbles", 4)])


def hamming_decode(codewords: ArrayLike, block: Block) -> Integers:
    """The nibbles. At CR 4/7 and 4/8, one wrong bit in a codeword is corrected."""
    words = unsigned(codewords, "codewords", 4 + block.cr)
    return integers([_coding.correct(block.cr, word) & 15 for word in words])


def hamming_decode_soft(bits: ArrayLike, block: Block, iterations: int = 50) -> Integers:
    """The nibbles, by sum-product decoding of what `bit_likelihoods` gives."""
    rounds = within(iterations, "iterations", 1, 1000)
    rows = np.pad(table(bits, "bits", 4 + block.cr), [(0, 0), (0, 4 - block.cr)])
    return integers([_coding.sum_product(block.cr, row, rounds) & 15 for row in rows.tolist()])


def interleave(codewords: ArrayLike, block: Block) -> Integers:
    """From `block.rows` codewords to 4 + `block.cr` words, each with one bit of every codeword."""
    checked = unsigned(codewords, "codewords", 4 + block.cr, block.rows)
    return integers(_coding.interleave(block._native(), checked))


def deinterleave(words: ArrayLike, block: Block) -> Integers:
    """The inverse of `interleave`."""
    checked = unsigned(words, "words", block.rows, 4 + block.cr)
    return integers(_coding.deinterleave(block._native(), checked))


def gray_encode(words: ArrayLike, block: Block) -> Integers:
    """The symbol that carries each word. Neighbouring symbols' words differ in one bit."""
    shape = block._native()
    return integers([_coding.symbol_of(shape, w) for w in unsigned(words, "words", block.rows)])


def gray_decode(symbols: ArrayLike, block: Block) -> Integers:
    """The word of each symbol; at the reduced rate, of the nearest symbol that is in use."""
    shape = block._native()
    return integers([_coding.word_of(shape, s) for s in unsigned(symbols, "symbols", block.sf)])


def bit_likelihoods(likelihoods: ArrayLike, block: Block) -> NDArray[np.float64]:
    """`gray_decode` and `deinterleave` at once, for a block's rows of symbol likelihoods.

    Gives a row for each codeword, with the log of how much likelier 0 is than 1 for each bit.
    """
    rows = table(likelihoods, "likelihoods", 1 << block.sf, 4 + block.cr)
    return np.array(_coding.bit_likelihoods(block._native(), rows))[: block.rows, : 4 + block.cr]


def spc_encode(symbols: ArrayLike, block: Block) -> Integers:
    """The parity block of the symbols of one or more blocks of this shape."""
    checked = unsigned(symbols, "symbols", block.sf)
    _check_whole_blocks(len(checked), "symbols", block, 1)
    return integers(_coding.spc_parity(block._native(), checked)[: 4 + block.cr])


def spc_decode(likelihoods: ArrayLike, block: Block, decoder: str = "soft") -> Likelihoods:
    """Takes the rows of blocks and their parity block, and gives the blocks' rows, improved.

    `decoder` is "soft", "erasure" (one erasure at each position) or "none".
    """
    rows = table(likelihoods, "likelihoods", 1 << block.sf)
    _check_whole_blocks(len(rows), "likelihoods", block, 2)
    return _coding.apply_spc(block._native(), rows, decoder)[: -(4 + block.cr)]


def _check_whole_blocks(count: int, name: str, block: Block, least: int) -> None:
    size = 4 + block.cr
    if count % size or count < least * size:
        raise ValueError(f"{name} must hold {least} or more whole blocks of {size}, not {count}")
