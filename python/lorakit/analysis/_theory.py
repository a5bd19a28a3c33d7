# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates behind a code or an equaliser, from those of bare symbols."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ._checks import Floats
from ._frame_size import first_rows, further_blocks
from ._orthogonal import bin_height, errors_with_rival, symbol_error_rate, wrong_bit_share

# The share of the power in the second path, which is one chip late.
ECHO_SHARE = 0.2

# Wrong data bits after decoding, on average over the patterns of 0, 1, 2... wrong code bits.
# Baruffa et al. count 12/7 for every pattern that fails, which is exact only for two errors.
# CR 4/8 corrects an odd count as the (7, 4) code would, and leaves an even count as it is.
_WRONG_DATA_BITS = {
    3: (0, 0, 12 / 7, 76 / 35, 64 / 35, 16 / 7, 4, 4),
    4: (0, 0, 1, 2, 2, 2, 3, 4, 4),
}


def rayleigh_ber(sf: int, snr: float) -> float:
    """Noncoherent. The wanted bin's power is exponential too, which leaves a beta function."""
    ratio = 1 / (1 + float(bin_height(sf, snr)) ** 2)
    log_right = -np.log1p(ratio / np.arange(1, 2**sf)).sum()
    return -wrong_bit_share(sf) * math.expm1(log_right)


def over_fading(
    rate_at: Callable[[Floats], Floats], sf: int, snr: float, rician: float, antennas: int = 1
) -> float:
    """The mean of an error rate over a fading SNR. The antennas' powers are added."""
    edges = np.arange(-30, 20, 0.125) - 10 * math.log10(2**sf)  # where the rate changes
    below = fading_below(edges - snr, rician, antennas)
    return float(np.diff(below, prepend=0) @ rate_at(edges - 0.0625))


def fading_below(gain: Floats, rician: float, antennas: int = 1) -> Floats:
    """The chance that the antennas' fading powers, each of mean one, add to under `gain` dB."""
    scaled = (1 + rician) * 10 ** (gain / 10)
    if rician == 0:
        return special.gammainc(antennas, scaled)
    return special.chndtr(np.minimum(2 * scaled, 1e9), 2 * antennas, 2 * antennas * rician)


def hamming_ber(p: float | Floats, cr: int) -> Floats:
    """The interleaver gives each bit of a codeword its own symbol, so they fail independently."""
    if cr not in _WRONG_DATA_BITS:
        return np.asarray(p)[()]
    n = 4 + cr
    by_count = [
        math.comb(n, count) * p**count * (1 - p) ** (n - count) * wrong / 4
        for count, wrong in enumerate(_WRONG_DATA_BITS[cr])
    ]
    return np.array(by_count).sum(axis=0)


def spc_ber(sf: int, uncoded: float | Floats, blocks: int) -> Floats:
    """A wrong symbol stays wrong only if another in its column is wrong too."""
    with np.errstate(divide="ignore"):
        return uncoded * -np.expm1(blocks * np.log1p(-uncoded / wrong_bit_share(sf)))


def two_path_ber(sf: int, snr: float, coherent: bool, equalizer: str, gray: bool) -> float:
    height = min(float(bin_height(sf, snr)), 200)
    if equalizer == "zero-forcing":
        # The inverse filter raises the noise. That it also colours it is left out.
        ser = symbol_error_rate(height * np.sqrt(1 - 2 * ECHO_SHARE), 2**sf - 1, coherent)
        return wrong_bit_share(sf) * float(ser)
    # All but one chip of the echo fills the next bin, at a phase that turns once over the symbols.
    real_part = np.cos(np.pi * (np.arange(16) + 0.5) / 16) if coherent else 1.0
    direct = height * np.sqrt(1 - ECHO_SHARE)
    echo = height * np.sqrt(ECHO_SHARE) * (1 - 2**-sf) * real_part
    by_echo, by_noise = map(np.mean, errors_with_rival(direct, echo, 2**sf - 2, coherent))
    bits_to_neighbour = 1 if gray else 2 - 2 / 2**sf
    return float(bits_to_neighbour / sf * by_echo + wrong_bit_share(sf) * by_noise)


def hard_frame_error_rate(sf: int, ser: float, length: int, cr: int, ldro: bool) -> float:
    """With perfect synchronisation and hard decisions. Errors in the padding count too."""
    first = _block_error_rate(ser, first_rows(sf), 4)
    further = _block_error_rate(ser, sf - 2 * ldro, cr)
    return -math.expm1(math.log1p(-first) + further_blocks(sf, length, ldro) * math.log1p(-further))


def spc_frame_error_rate(sf: int, ser: float, length: int, ldro: bool) -> float:
    """The same with no correcting code, where one wrong symbol in each data column is mended."""
    blocks = further_blocks(sf, length, ldro)
    column = (1 - ser) ** blocks * (1 + blocks * ser)
    return 1 - (1 - _block_error_rate(ser, first_rows(sf), 4)) * column**4


def _block_error_rate(ser: float, rows: int, cr: int) -> float:
    """A wrong symbol flips each codeword's bit with even odds; cr 3 and 4 mend one such bit."""
    symbols, mended = (4 + cr, 1) if cr >= 3 else (4, 0)
    rate = 0.0
    for wrong in range(1, symbols + 1):
        codeword_survives = (1 + mended * wrong) / 2**wrong
        chance = math.comb(symbols, wrong) * ser**wrong * (1 - ser) ** (symbols - wrong)
        rate += chance * (1 - codeword_survives**rows)
    return min(rate, 1 - 1e-16)
