# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the latest part of a stream, for a second look if nothing decodes. It needs no NumPy."""

from __future__ import annotations

_SECONDS = 8
_MOST_SAMPLES = 1 << 21
_SAMPLE_BYTES = 8


class Stretch:
    """A ring of the last 8 seconds, or 16 MB."""

    def __init__(self, rate: float) -> None:
        self._capacity = max(min(int(_SECONDS * rate), _MOST_SAMPLES), 1) * _SAMPLE_BYTES
        self._ring = bytearray()
        self._pushed = 0  # bytes

    @property
    def first(self) -> int:
        """The index in the stream of the oldest sample kept."""
        return (self._pushed - len(self._ring)) // _SAMPLE_BYTES

    def push(self, samples: bytes | bytearray | memoryview) -> None:
        """Takes any contiguous buffer of complex64."""
        view = memoryview(samples)
        rest = view.cast("B") if view.nbytes else memoryview(b"")
        while len(rest):
            at = self._pushed % self._capacity
            piece, rest = rest[: self._capacity - at], rest[self._capacity - at :]
            self._ring[at : at + len(piece)] = piece
            self._pushed += len(piece)

    def samples(self) -> bytes:
        at = self._pushed % self._capacity
        with memoryview(self._ring) as ring:
            return b"".join((ring[at:], ring[:at]))
