# SPDX-License-Identifier: GPL-3.0-or-later
"""Relates a stream's own time, its sample count over its rate, to UTC."""

from __future__ import annotations

import math

_WINDOW_SECONDS = 10.0
_REAL_TIME_TOLERANCE = 1e-3


class UtcClock:
    """Samples arrive late by a varying delay, so the earliest arrival in a window tells best when
    the stream began. That is measured anew in each window, because a radio's crystal drifts from
    UTC by a second or two a day. A window that disagrees with the one before is not believed:
    the host's clock was just set, or the stream is not in real time."""

    def __init__(self) -> None:
        self._origin = math.nan
        self._window_end = 0.0
        self._earliest = self._previous = math.inf

    def observe(self, stream_seconds: float, utc: float) -> None:
        """The sample of this stream time has just arrived."""
        self._earliest = min(self._earliest, utc - stream_seconds)
        if stream_seconds < self._window_end:
            return
        steady = abs(self._earliest - self._previous) < _REAL_TIME_TOLERANCE * _WINDOW_SECONDS
        if steady or math.isnan(self._origin):
            self._origin = self._earliest
        self._previous, self._earliest = self._earliest, math.inf
        self._window_end = stream_seconds + _WINDOW_SECONDS

    def utc(self, stream_seconds: float) -> float:
        return self._origin + stream_seconds
