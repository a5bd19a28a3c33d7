# SPDX-License-Identifier: GPL-3.0-or-later
"""How many interleaver blocks a frame has. The tests hold this against the transmitter."""

import math

_SX1280_BANDWIDTHS = (203_125, 406_250, 812_500, 1_625_000)


def low_rate(sf: int, bw: float, ldro: str = "auto") -> bool:
    if ldro != "auto":
        return ldro == "on"
    return 2**sf / bw > 16e-3 or (sf >= 11 and bw in _SX1280_BANDWIDTHS)


def first_rows(sf: int) -> int:
    return sf if sf < 7 else sf - 2


def further_blocks(
    sf: int, length: int, ldro: bool, implicit: bool = False, crc: bool = True
) -> int:
    """The blocks after the first, without a parity block."""
    nibbles = 2 * length + (4 if crc else 0) + (0 if implicit else 5)
    return max(math.ceil((nibbles - first_rows(sf)) / (sf - 2 * ldro)), 0)
