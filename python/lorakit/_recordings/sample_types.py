# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways in which a pair of numbers, I then Q, is stored."""

from __future__ import annotations

import re
import sys
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import numpy as np

_BITS = {"f": (16, 32, 64), "i": (8, 16, 24, 32), "u": (8, 16, 32)}
_ALIASES = {"fc32": "cf32", "fc64": "cf64", "sc16": "cs16", "sc8": "cs8"}  # UHD's names


class SampleType(NamedTuple):
    kind: str  # "f", "i" or "u", as in NumPy
    bits: int  # of I, and of Q
    big_endian: bool = False
    unused_bits: int = 0  # at the top of each integer

    @property
    def name(self) -> str:
        return f"c{self.kind.replace('i', 's')}{self.bits}{'_be' if self.big_endian else ''}"

    @property
    def sigmf_name(self) -> str | None:
        if (self.kind, self.bits) in (("f", 16), ("i", 24)):
            return None
        order = "" if self.bits == 8 else "_be" if self.big_endian else "_le"
        return f"c{self.kind}{self.bits}{order}"

    @property
    def size(self) -> int:
        """Bytes a sample."""
        return self.bits // 4

    @property
    def full_scale(self) -> int | None:
        return None if self.kind == "f" else 1 << (self.bits - self.unused_bits - 1)

    @property
    def is_complex64(self) -> bool:
        return self[:3] == ("f", 32, sys.byteorder == "big")

    def to_complex(self, raw: Any) -> np.ndarray:
        """A new complex64 array, with integers scaled to 1. A cut last sample is dropped."""
        import numpy as np

        count = memoryview(raw).nbytes // self.size * 2
        with np.errstate(all="ignore"):  # the receiver deals with infinite and NaN samples
            values = self._numbers(raw, count).astype(np.float32)
        if self.full_scale:
            if self.kind == "u":
                values -= np.float32(self.full_scale - 0.5)
            values *= np.float32(1 / self.full_scale)
        return values.view(np.complex64)

    def from_complex(self, samples: np.ndarray) -> np.ndarray:
        """The inverse, for SigMF's types and samples of at most unit amplitude."""
        values = samples.view("f4")
        if self.full_scale:
            middle = self.full_scale - 0.5 if self.kind == "u" else 0
            values = (values.astype("f8") * (self.full_scale - 1) + middle).round()
        return values.astype(self._dtype, copy=False)

    @property
    def _dtype(self) -> str:
        return f"{'>' if self.big_endian else '<'}{self.kind}{self.bits // 8}"

    def _numbers(self, raw: Any, count: int) -> np.ndarray:
        import numpy as np

        if self.bits != 24:
            return np.frombuffer(raw, self._dtype, count)
        words = np.zeros((count, 4), np.uint8)
        high_bytes = slice(0, 3) if self.big_endian else slice(1, 4)
        words[:, high_bytes] = np.frombuffer(raw, np.uint8, 3 * count).reshape(count, 3)
        return words.view(">i4" if self.big_endian else "<i4").ravel() >> 8


CF32 = SampleType("f", 32)


def sample_type(name: str) -> SampleType:
    """Looks up one of our names (cs16), of SigMF's (ci16_le) or of UHD's (sc16)."""
    word = name.strip().lower()
    match = re.fullmatch(r"([cr])([fisu])([0-9]{1,2})(_le|_be)?", _ALIASES.get(word, word))
    if match and match[1] == "r":
        raise ValueError(f"{word} samples are real, not IQ; record I and Q, as a complex type")
    if match:
        kind, bits = match[2].replace("s", "i"), int(match[3])
        if bits in _BITS[kind]:
            return SampleType(kind, bits, match[4] == "_be" and bits > 8)
    raise ValueError(f"{name[:40]!r} is not a sample type; the usual ones are cf32, cs16, cs8, cu8")
