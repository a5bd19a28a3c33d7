# SPDX-License-Identifier: GPL-3.0-or-later
"""One frame can be heard by several receivers. Keep the best account of each."""

from __future__ import annotations

from dataclasses import dataclass

from .. import _core
from .timeline import Timeline

_SETTLING_SYMBOLS = 24  # a receiver may wait this long after a frame before it reports it
# The further a receiver got, the more its account is worth.
_PROGRESS = {None: 5, "doubtful": 4, "crc": 3, "cut_short": 2, "sync_word": 2, "header": 1}


@dataclass(eq=False)
class Sighting:
    """A frame, with the reason why it is not good. It reads like the core's Rejection."""

    frame: _core.Frame
    reason: str | None = None
    reported: bool = True  # false for what a receiver only counts as a rejection

    @property
    def start(self) -> float:
        return float(self.frame.time)

    @property
    def end(self) -> float:
        return float(self.frame.time + self.frame.duration)


def symbol_seconds(frame: _core.Frame) -> float:
    return float(2**frame.sf / frame.bw)


def carrier(frame: _core.Frame) -> float:
    return float(frame.frequency + frame.cfo)


def sightings_of(frames: list[_core.Frame], rejections: list[_core.Rejection]) -> list[Sighting]:
    """Join what one receiver said: it both reports and rejects a bad frame."""
    reasons = {_identity(one.frame): one for one in rejections}
    sightings = []
    for frame in frames:
        rejection = reasons.pop(_identity(frame), None)
        reason = None if frame.crc != "bad" else rejection.reason if rejection else "crc"
        sightings.append(Sighting(frame, reason))
    return sightings + [Sighting(one.frame, one.reason, False) for one in reasons.values()]


def _identity(frame: _core.Frame) -> tuple[object, ...]:
    return frame.sample, frame.frequency, frame.bw, frame.sf, frame.direction


def _rank(sighting: Sighting) -> tuple[int, float]:
    return _PROGRESS.get(sighting.reason, 0), sighting.frame.power


def _repeats(lesser: Sighting, better: Sighting) -> bool:
    """Whether `lesser` is `better` again: on another channel, as an image, or heard wrongly."""
    one, other = lesser.frame, better.frame
    symbol = max(symbol_seconds(one), symbol_seconds(other))
    together = abs(one.time - other.time) < (max(one.preamble, other.preamble) + 1) * symbol
    near = abs(carrier(one) - carrier(other)) < max(one.bw, other.bw) * 0.75
    if lesser.reason is None:
        echo = one.power < other.power - 6 and abs(one.time - other.time) < symbol
        return bool(one.payload == other.payload and together and (near or echo))
    during = one.time < better.end + symbol and lesser.end > other.time - symbol
    if near and one.bw != other.bw:
        return bool(during)  # chirps of one slope look alike at any bandwidth
    headless = lesser.reason == "header"
    if during and (one.sf == other.sf or headless) and one.power < other.power - 20:
        return True  # an image or a harmonic
    if during and near and headless and one.sf == other.sf and one.power < other.power - 6:
        return True  # its symbols, taken for a preamble
    beside = abs(carrier(one) - carrier(other)) < 1.25 * other.bw and one.power < other.power - 6
    if beside and abs(one.time - other.time) < 2 * symbol:
        return True  # the part of it that reaches into another channel
    return bool(near and together and (one.sf, one.direction) == (other.sf, other.direction))


def distinct(sightings: list[Sighting], known: list[Sighting] | None = None) -> list[Sighting]:
    """The sightings that repeat neither a better one nor one that is `known`, in time order."""
    kept: list[Sighting] = []
    timeline: Timeline[Sighting] = Timeline()
    for one in sorted(sightings, key=_rank, reverse=True):
        rivals = timeline.near(one)
        rivals += [other for other in known or [] if one.reason or not other.reason]
        if not any(_repeats(one, other) for other in rivals):
            kept.append(one)
            timeline.add(one)
    return sorted(kept, key=lambda one: one.frame.time)


class Arbiter:
    """Holds each sighting until no better one of the same frame can still arrive."""

    def __init__(self) -> None:
        self._waiting: list[Sighting] = []
        self._released: list[Sighting] = []
        self.repeats = 0

    def settle(self, new: list[Sighting], now: float) -> list[Sighting]:
        """Every receiver has heard the stream up to `now` seconds."""
        self._waiting += new
        waiting = distinct(self._waiting, self._released)
        self.repeats += len(self._waiting) - len(waiting)
        ripe = [one for one in waiting if _settled(one) < now]
        self._waiting = [one for one in waiting if _settled(one) >= now]
        self._released = ripe or self._released
        return ripe


def _settled(sighting: Sighting) -> float:
    return sighting.end + _SETTLING_SYMBOLS * symbol_seconds(sighting.frame)
