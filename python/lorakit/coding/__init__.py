# SPDX-License-Identifier: GPL-3.0-or-later
"""Each step between a payload and its symbols, in both directions, from the modem's own code.

    payload <-> nibbles <-> codewords <-> words <-> symbols
            frame_*     hamming_*   *interleave  gray_*

A `Layout` cuts a frame's nibbles and symbols into blocks, and the last three steps take one `Block`
at a time. `encode` and `decode` run them all, and `decode` takes a block decoder of your own.
"""

from ._block_steps import (
    bit_likelihoods,
    deinterleave,
    gray_decode,
    gray_encode,
    hamming_decode,
    hamming_decode_soft,
    hamming_encode,
    interleave,
    spc_decode,
    spc_encode,
)
from ._frame_steps import (
    crc,
    decode,
    encode,
    frame_decode,
    frame_encode,
    header_decode,
    header_encode,
    whiten,
)
from ._layout import Block, Layout

__all__ = [
    "Block",
    "Layout",
    "bit_likelihoods",
    "crc",
    "decode",
    "deinterleave",
    "encode",
    "frame_decode",
    "frame_encode",
    "gray_decode",
    "gray_encode",
    "hamming_decode",
    "hamming_decode_soft",
    "hamming_encode",
    "header_decode",
    "header_encode",
    "interleave",
    "spc_decode",
    "spc_encode",
    "whiten",
]
