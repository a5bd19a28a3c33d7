# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver that hears only a part of a stream, and reports in the whole stream's terms."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from .. import _core
from .sightings import Sighting, sightings_of
from .spectrogram import Samples


@dataclass
class Totals:
    """The core's Statistics, summed over many receivers."""

    samples: int = 0
    invalid_samples: int = 0
    detections: int = 0
    frames: int = 0
    rejected: Counter[str] = field(default_factory=Counter)
    seconds: dict[str, float] = field(default_factory=dict)

    def add(self, statistics: _core.Statistics | Totals) -> None:
        """Add a receiver's work. Samples and frames are left out: receivers share them."""
        self.detections += statistics.detections
        self.rejected.update(statistics.rejected)
        for stage, seconds in statistics.seconds.items():
            self.seconds[stage] = self.seconds.get(stage, 0.0) + seconds


class Watch:
    """Hears samples [first, last). `center` is added to the frequencies of its frames."""

    def __init__(self, settings: _core.ReceiverSettings, first: int, last: float, center: float):
        self.settings = settings
        self.first, self.last = first, last
        self._center = center
        self._receiver: _core.Receiver | None = None

    def hear(self, samples: Samples, position: int, final: bool) -> list[Sighting]:
        """Take its share of the stream's next samples, which begin at `position`."""
        share = samples[
            max(self.first - position, 0) : int(min(self.last - position, len(samples)))
        ]
        if self._receiver is None:
            if not len(share):
                return []
            self._receiver = _core.Receiver(self.settings)
        frames = self._receiver.push(share)
        if final or self.last <= position + len(samples):
            frames += self._receiver.flush()
        sightings = sightings_of(frames, self._receiver.take_rejections())
        for sighting in sightings:
            sighting.frame.sample += self.first
            sighting.frame.time += self.first / self.settings.rate
            sighting.frame.frequency += self._center
        return sightings

    def count_into(self, totals: Totals) -> None:
        if self._receiver is not None:
            totals.add(self._receiver.statistics())
