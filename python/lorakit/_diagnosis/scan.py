# SPDX-License-Identifier: GPL-3.0-or-later
"""`--scan`: a receiver that finds its own channels.

The stream is cut into segments. Before one is decoded, it and the next are searched for bursts,
and a receiver is opened on each for as long as it lasts. So two segments are all that is kept.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import _core
from .bursts import Burst, find_bursts
from .channels import band_filling_bandwidths, bandwidths_for, changed, inside_band, margin_seconds
from .sightings import Arbiter, Sighting, carrier
from .spectrogram import Powers, Samples, as_samples, bins_for, count_invalid, spectrogram
from .watch import Totals, Watch

_SEGMENT_SECONDS = 2
_LONGEST_SEGMENT = 1 << 22
_MOST_WATCHES = 96
_MOST_LEARNT = 8  # channels that are heard for good, once they have carried two frames
_KEPT = 1000  # rejections and bursts that nobody has taken


class Scanner:
    """Stands in for the core's Receiver. It hears the settings' own channels all the time, and
    gives their spreading factors and directions to the channels that it finds."""

    def __init__(self, settings: _core.ReceiverSettings) -> None:
        _core.validate(settings)
        self._settings = settings
        self._bins = bins_for(settings.rate)
        wanted = min(_SEGMENT_SECONDS * settings.rate, _LONGEST_SEGMENT)
        self._segment = max(int(wanted) // self._bins, 64) * self._bins
        self._held: tuple[Samples, Powers] | None = None  # searched once, and not yet decoded
        self._filling = np.empty(self._segment, np.complex64)
        self._filled = 0
        self._position = 0  # of the first sample not yet decoded
        self._learnt: list[tuple[float, float]] = []  # offset and bandwidth
        self._heard_once: deque[tuple[float, float]] = deque(maxlen=64)
        self._watches = self._standing_watches()
        self._arbiter = Arbiter()
        self._totals = Totals()
        self._rejections: deque[Sighting] = deque(maxlen=_KEPT)
        self._bursts: deque[Burst] = deque(maxlen=_KEPT)

    def push(self, samples: Any) -> list[_core.Frame]:
        rest, frames = as_samples(samples), []
        while len(rest):
            piece, rest = np.split(rest, [self._segment - self._filled])
            self._filling[self._filled : self._filled + len(piece)] = piece
            self._filled += len(piece)
            if self._filled == self._segment:
                frames += self._advance(final=False)
        return frames

    def skip(self, sample_count: int) -> list[_core.Frame]:
        """Stands for lost samples. Those of a short gap read as zero."""
        if sample_count < self._segment:
            return self.push(np.zeros(sample_count, np.complex64))
        frames = self.flush()
        self._position += sample_count
        self._totals.samples += sample_count
        self._watches = self._standing_watches()
        return frames

    def flush(self) -> list[_core.Frame]:
        frames = self._advance(final=True)
        self._watches = self._standing_watches()
        return frames

    def take_rejections(self) -> list[Sighting]:
        return [self._rejections.popleft() for _ in range(len(self._rejections))]

    def take_bursts(self) -> list[Burst]:
        """The bursts since the last call. One that outlasts a segment comes in parts."""
        return [self._bursts.popleft() for _ in range(len(self._bursts))]

    def statistics(self) -> Totals:
        totals = Totals(self._totals.samples, self._totals.invalid_samples, 0, self._totals.frames)
        totals.add(self._totals)
        totals.rejected["duplicate"] += self._arbiter.repeats
        for watch in self._watches:
            watch.count_into(totals)
        return totals

    def _advance(self, final: bool) -> list[_core.Frame]:
        samples = self._filling[: self._filled]
        self._totals.samples += len(samples)
        self._totals.invalid_samples += count_invalid(samples)
        newest = samples, spectrogram(samples, self._bins)
        window = [self._held, newest] if self._held else [newest]
        due = [samples for samples, _ in (window if final else window[:-1])]
        frames = []
        if due:
            self._search(np.concatenate([power for _, power in window]), sum(map(len, due)))
            for part in due:
                frames += self._decode(part, final and part is due[-1])
        self._held, self._filled = None if final else newest, 0
        if not final:
            self._filling = due[0] if due else np.empty_like(self._filling)
        return frames

    def _search(self, power: Powers, due: int) -> None:
        rate = self._settings.rate
        horizon = (self._position + due) / rate
        for burst in find_bursts(power, rate, self._position / rate):
            if burst.start < horizon:
                self._bursts.append(burst)
            for bw in bandwidths_for(burst, rate):
                margin = margin_seconds(burst, bw)
                if burst.start - margin < horizon:
                    first = max(int((burst.start - margin) * rate), self._position)
                    offset = inside_band(burst.offset, bw, rate)
                    self._cover(offset, bw, first, int((burst.end + margin) * rate))

    def _cover(self, offset: float, bw: float, first: int, last: int) -> None:
        """See that some receiver hears this channel from `first` to `last`."""
        covered = False
        for watch in self._watches:
            if not watch.first <= first <= watch.last:
                continue
            for channel in watch.settings.channels:
                apart = abs(channel.frequency - watch.settings.center - offset)
                if channel.bw == bw and apart < bw / 4:
                    watch.last = max(watch.last, last)  # it may be in the middle of a frame
                    covered = covered or apart < bw / 8
        if not covered and len(self._watches) < _MOST_WATCHES:
            self._watches.append(self._watch(offset, bw, first, last))

    def _watch(self, offset: float, bw: float, first: int, last: float) -> Watch:
        told = self._settings.channels or [_core.Channel()]
        directions = {channel.direction for channel in told}
        channel = _core.Channel(
            frequency=offset,
            bw=bw,
            sf=sorted({sf for channel in told for sf in channel.sf}),
            direction=directions.pop() if len(directions) == 1 else "both",
        )
        # With no centre the receiver draws no guess of the chip clock from the carrier's offset,
        # which here is only the error of our estimate.
        settings = changed(self._settings, center=0.0, channels=[channel], threads=1)
        return Watch(settings, first, last, self._settings.center)

    def _standing_watches(self) -> list[Watch]:
        settings, first = self._settings, self._position
        told = {one.bw for one in settings.channels if one.frequency == settings.center}
        wide = band_filling_bandwidths(settings.rate, settings.center)
        places = [(0.0, bw) for bw in wide if bw not in told] + self._learnt
        watches = [self._watch(offset, bw, first, math.inf) for offset, bw in places]
        return [Watch(settings, first, math.inf, 0.0), *watches]

    def _decode(self, samples: Samples, final: bool) -> list[_core.Frame]:
        heard, lasting = [], []
        while self._watches:  # one by one, so that a finished receiver is freed at once
            watch = self._watches.pop(0)
            heard += watch.hear(samples, self._position, final)
            if final or watch.last <= self._position + len(samples):
                watch.count_into(self._totals)
            else:
                lasting.append(watch)
        self._watches = lasting
        self._position += len(samples)
        now = math.inf if final else self._position / self._settings.rate
        settled = self._arbiter.settle(heard, now)
        for sighting in settled:
            centre_on_carrier(sighting.frame)
            if sighting.reason is None:
                self._learn(sighting.frame)
        self._rejections.extend(one for one in settled if one.reason)
        frames = [one.frame for one in settled if one.reported]
        self._totals.frames += len(frames)
        return frames

    def _learn(self, frame: _core.Frame) -> None:
        """A receiver hears far weaker frames than the search finds, and channels are reused."""
        settings = self._settings
        offset = inside_band(frame.frequency - settings.center, frame.bw, settings.rate)
        told = [(one.frequency - settings.center, one.bw) for one in settings.channels]

        def among(places: Iterable[tuple[float, float]]) -> bool:
            return any(bw == frame.bw and abs(hz - offset) < bw / 5 for hz, bw in places)

        if len(self._learnt) == _MOST_LEARNT or among(told + self._learnt):
            return
        if among(self._heard_once):
            self._learnt.append((offset, frame.bw))
            self._watches.append(self._watch(offset, frame.bw, self._position, math.inf))
        self._heard_once.append((offset, frame.bw))


def centre_on_carrier(frame: _core.Frame) -> None:
    """The channel that the sender meant cannot be known, so name its carrier, to a kilohertz."""
    exact = carrier(frame)
    frame.frequency = round(exact, -3) + 0.0
    frame.cfo = exact - frame.frequency
