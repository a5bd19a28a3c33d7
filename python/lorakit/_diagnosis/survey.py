# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything that can be heard in a stretch of samples, with nothing taken on trust."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from .. import _core
from . import implicit
from .bursts import Burst
from .channels import EVERY_SF, changed, inside_band, margin_seconds, receivable, standard_bandwidth
from .period import band_filling_burst, measure_bandwidth, true_rate
from .scan import Scanner, centre_on_carrier
from .sightings import Sighting, carrier, distinct, symbol_seconds
from .source import Source
from .timeline import Timeline
from .watch import Watch

_CLOCK_ERROR = 1e-3  # a bandwidth this near a real one is that one, measured in noise
_CLEAR_SCORE = 8  # noise does not make a burst this clear
_LAYOUTS_REMEMBERED = 3
_SHORT_SOURCE = 5_000_000  # samples: in a longer one a channel as wide as the rate costs too much


@dataclass
class Survey:
    sightings: list[Sighting] = field(default_factory=list)
    strangers: list[Burst] = field(default_factory=list)  # bursts with no LoRa preamble


def survey(
    source: Source,
    channels: list[_core.Channel],
    retries: int,
    progress: Callable[[int], None] = lambda position: None,
) -> Survey:
    """`channels` are heard all the time. At most `retries` failures get a closer look."""
    sightings, bursts = _scan(source, channels, progress)
    good = Timeline(_good(sightings))
    clear = [burst for burst in bursts if burst.score >= _CLEAR_SCORE]
    unsolved = [b for b in clear if not any(_holds(b, one, source) for one in good.near(b))]
    suspects = sorted(unsolved, key=lambda burst: -burst.score)[:retries]
    if len(source) <= _SHORT_SOURCE and not _good(sightings):
        suspects += band_filling_burst(source)
    for burst in suspects:
        found = _at_measured_bandwidth(source, burst)
        if _fit_better(found, [one for one in sightings if _holds(burst, one, source)]):
            sightings = [one for one in sightings if not _holds(burst, one, source)] + found
    seen = Timeline(bursts)
    sightings = _with_implicit_solved(source, distinct(sightings), seen, retries)
    heard = Timeline(sightings)
    strangers = [b for b in unsolved if _is_stranger(b, seen.near(b), heard.near(b), source)]
    return Survey(sightings, strangers)


def _good(sightings: list[Sighting]) -> list[Sighting]:
    return [one for one in sightings if one.reason is None]


def _scan(
    source: Source, channels: list[_core.Channel], progress: Callable[[int], None]
) -> tuple[list[Sighting], list[Burst]]:
    places = [(channel.frequency, channel.bw) for channel in channels]
    if len(source) <= _SHORT_SOURCE and receivable(source.rate, source.rate):
        places.append((source.center, source.rate))  # one sample a chip, under a wrong rate
    open_channels = [
        _core.Channel(frequency=frequency, bw=bw, sf=EVERY_SF)
        for frequency, bw in list(dict.fromkeys(places))[: _core.max_channels]
    ]
    scanner = Scanner(
        _core.ReceiverSettings(rate=source.rate, center=source.center, channels=open_channels)
    )
    sightings: list[Sighting] = []
    bursts: list[Burst] = []
    start = source.first / source.rate

    def collect(frames: list[_core.Frame]) -> None:
        sightings.extend(Sighting(frame) for frame in frames if frame.crc != "bad")
        sightings.extend(scanner.take_rejections())
        for burst in scanner.take_bursts():
            _add_burst(bursts, replace(burst, start=burst.start + start, end=burst.end + start))

    for first, piece in source.pieces():
        collect(scanner.push(piece))
        progress(first + len(piece))
    collect(scanner.flush())
    for sighting in sightings:
        sighting.frame.time += start
        sighting.frame.sample += source.first
    sightings = [one for one in sightings if _has_room(one.frame, source)]
    return sightings, sorted(bursts, key=lambda burst: burst.start)


def _has_room(frame: _core.Frame, source: Source) -> bool:
    """A preamble and a delimiter; with less, what was heard is the edge of the noise."""
    return bool(frame.time + 8 * symbol_seconds(frame) < source.last / source.rate)


def _add_burst(bursts: list[Burst], new: Burst) -> None:
    """Join the parts of a burst that spans segments."""
    for index in range(len(bursts) - 1, max(len(bursts) - 256, 0) - 1, -1):
        old = bursts[index]
        alike = abs(old.offset - new.offset) < old.width / 2 and 0.1 < new.level / old.level < 10
        if alike and old.start <= new.start < old.end:
            bursts[index] = replace(old, end=max(old.end, new.end))
            return
    bursts.append(new)


def _holds(burst: Burst, sighting: Sighting, source: Source) -> bool:
    frame = sighting.frame
    if frame.time > burst.end or sighting.end < burst.start:
        return False
    return abs(carrier(frame) - source.center - burst.offset) < max(frame.bw, burst.width) / 2


def _is_stranger(
    burst: Burst, bursts: list[Burst], sightings: list[Sighting], source: Source
) -> bool:
    if any(_holds(burst, one, source) for one in sightings):
        return False
    middle = (burst.start + burst.end) / 2
    return not any(b.start < middle < b.end and b.level > 100 * burst.level for b in bursts)


def _tuned(source: Source, offset: float, bw: float, **channel: Any) -> _core.ReceiverSettings:
    only = _core.Channel(frequency=inside_band(offset, bw, source.rate), bw=bw, **channel)
    return _core.ReceiverSettings(rate=source.rate, channels=[only], threads=1)


def _listen(source: Source, settings: _core.ReceiverSettings) -> list[Sighting]:
    watch = Watch(settings, source.first, source.last, source.center)
    heard = [one for first, piece in source.pieces() for one in watch.hear(piece, first, False)]
    for sighting in heard:
        centre_on_carrier(sighting.frame)
    return heard


def _at_measured_bandwidth(source: Source, burst: Burst) -> list[Sighting]:
    measured = measure_bandwidth(source, burst)
    if measured is None or standard_bandwidth(measured, _CLOCK_ERROR):
        return []
    bw = 125e3 * source.rate / true_rate(source.rate, measured, 125e3)
    if not receivable(bw, source.rate):
        return []
    margin = margin_seconds(burst, bw)
    part = source.during(burst.start - margin, burst.end + margin)
    return _listen(part, _tuned(source, burst.offset, bw, sf=EVERY_SF))


def _fit_better(new: list[Sighting], old: list[Sighting]) -> bool:
    """A weak burst's bandwidth can be measured wrongly, yet near enough to find its preamble."""
    if not (new and old) or _good(new):
        return bool(new)
    return bool(max(one.frame.snr for one in new) > max(one.frame.snr for one in old) + 1.5)


def _with_implicit_solved(
    source: Source, sightings: list[Sighting], bursts: Timeline[Burst], retries: int
) -> list[Sighting]:
    """One implicit frame in 32 passes for an explicit one, so every failure gets a try."""
    known: list[dict[str, Any]] = []
    result = []
    for sighting in sorted(sightings, key=lambda one: -one.frame.snr):
        solved = None
        if sighting.reason and retries > 0:
            ends = (b.end for b in bursts.near(sighting) if _holds(b, sighting, source))
            solved = _solve_implicit(source, sighting.frame, max(ends, default=math.inf), known)
            retries -= solved is None
        result.append(solved or sighting)
    return sorted(result, key=lambda one: one.start)


def _solve_implicit(
    source: Source, frame: _core.Frame, burst_end: float, known: list[dict[str, Any]]
) -> Sighting | None:
    """Each layout is put to the whole receiver, so what is advised is known to work."""
    symbol = symbol_seconds(frame)
    end = min(frame.time + implicit.longest_seconds(frame), burst_end + 16 * symbol)
    part = source.during(frame.time - 4 * symbol, end)
    offset = carrier(frame) - source.center
    settings = _tuned(source, offset, frame.bw, sf=[frame.sf], direction=frame.direction)
    for candidates in (list(known), implicit.layouts(part, settings, frame)):
        for layout in candidates:
            for one in _good(_listen(part, changed(settings, **layout))):
                if abs(one.frame.time - frame.time) < (frame.preamble + 1) * symbol:
                    known[:] = [layout, *(k for k in known if k != layout)][:_LAYOUTS_REMEMBERED]
                    return one
    return None
