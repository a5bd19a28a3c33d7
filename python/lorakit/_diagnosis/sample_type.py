# SPDX-License-Identifier: GPL-3.0-or-later
"""Tell a headerless file's sample type from its bytes. It needs no NumPy.

A float's top byte is an exponent. The two bytes of a 16-bit number differ in how much they vary,
while the I and Q of 8-bit samples are alike, and gather at zero or at 128 according to their sign.
"""

from __future__ import annotations

import math
from collections import Counter

_FEWEST_BYTES = 4096
_MOST_BYTES = 32768
_EXPONENTS = range(0x20, 0x54)  # a float's top byte, from about 1e-19 to 1e12


def guess_sample_type(data: bytes) -> str | None:
    """One of cf32, cs16, cs8 and cu8, or None if unsure. `data` starts at a whole sample."""
    words = (bytes(data[at : at + 4]) for at in range(0, min(len(data), _MOST_BYTES) - 3, 4))
    data = b"".join(word for word in words if any(word))  # silence fits any type
    if len(data) < _FEWEST_BYTES:
        return None
    if _are_exponents(data[3::4]):
        return None if _are_exponents(data[1::4]) else "cf32"
    lanes = [_entropy(data[lane::4]) for lane in range(4)]
    if abs(lanes[0] - lanes[2]) > 1 or abs(lanes[1] - lanes[3]) > 1:
        return None  # a wider type
    low, high = _entropy(data[0::2]), _entropy(data[1::2])
    if abs(low - high) > 1.5 or (low > 7.9 and low - high > 0.12):
        return "cs16"
    return _sign_of_bytes(data) if max(lanes) > 0 else None


def _are_exponents(values: bytes) -> bool:
    counts = Counter(values)
    return sum(n for byte, n in counts.items() if byte & 0x7F in _EXPONENTS) > 0.98 * len(values)


def _entropy(values: bytes) -> float:
    shares = (n / len(values) for n in Counter(values).values())
    return -sum(share * math.log2(share) for share in shares)


def _sign_of_bytes(data: bytes) -> str | None:
    """A signal that clips one type looks like a faint one in the other. But it also passes
    through the rest of the range, so only an empty far side is proof."""
    counts = Counter(data)
    near_zero = sum(counts[byte % 256] for byte in range(-32, 32)) / len(data)
    near_middle = sum(counts[byte] for byte in range(96, 160)) / len(data)
    if near_zero > 0.2 and near_middle < 0.015 * near_zero:
        return "cs8"
    if near_middle > 0.2 and near_zero < 0.015 * near_middle:
        return "cu8"
    return None
