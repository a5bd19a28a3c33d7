# SPDX-License-Identifier: GPL-3.0-or-later
"""When nothing decodes: a brief second look, and what to try."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .. import _core
from .advice import Hint, advise
from .bursts import Burst
from .glance import busy_moments
from .levels import Levels
from .sample_type import guess_sample_type
from .sightings import Sighting, distinct
from .source import Source
from .spectrogram import as_samples
from .survey import Survey, survey
from .wording import frequency_text, width_text

__all__ = ["Hint", "explain", "explain_samples"]

_LOOK_SECONDS = 8
_LOOK_SAMPLES = 3 << 20
_QUIET_LOOK_SAMPLES = 1 << 17
_LOOKS = 3
_RETRIES = 3
_MOST_HINTS = 4
_MOST_FAILURES = 2

Raw = tuple[str, bytes] | None


def explain(
    read: Callable[[int, int], Any],
    sample_count: int,
    settings: _core.ReceiverSettings,
    rejections: Iterable[_core.Rejection] = (),
    *,
    first: int = 0,
    raw: Raw = None,
    scanned: bool = False,
) -> list[Hint]:
    """Why `settings` decoded nothing; at least one hint, the most useful first.

    `read(index, count)` gives complex64 samples, from index 0, which is the stream's `first`.
    `raw` is the type that a headerless file was read as, and some of its bytes.
    """
    if raw and (likely := guess_sample_type(raw[1])) not in (None, raw[0]):
        text = f"The samples were read as {raw[0]}, but they look like {likely}."
        return [Hint("format", text, {"format": likely})]
    source = Source(
        lambda index, count: read(index - first, count),
        *(first, first + sample_count, settings.rate, settings.center),
    )
    rejected = [Sighting(one.frame, one.reason) for one in rejections]
    found, looks = _look(source, settings, rejected)
    hints = _frame_hints(found.sightings, rejected, settings, scanned)
    hints = hints or [_stranger_hint(burst, source) for burst in _clearest(found.strangers)]
    levels = Levels.of(looks)
    return (hints or [_nothing_hint(source, looks, levels)]) + _level_hints(levels, raw)


def explain_samples(
    samples: Any,
    settings: _core.ReceiverSettings,
    rejections: Iterable[_core.Rejection] = (),
    *,
    first: int = 0,
    raw: Raw = None,
    scanned: bool = False,
) -> list[Hint]:
    """`explain`, for a buffer of complex64 that began at sample `first` of a stream."""
    held = as_samples(samples)
    return explain(
        lambda index, count: held[index : index + count],
        *(len(held), settings, rejections),
        first=first,
        raw=raw,
        scanned=scanned,
    )


def _look(
    source: Source, settings: _core.ReceiverSettings, rejected: list[Sighting]
) -> tuple[Survey, list[Source]]:
    """Survey the likeliest parts, until one holds a good frame."""
    found = Survey()
    looks: list[Source] = []
    for part in _parts_worth_a_look(source, rejected, found):
        if any(_mostly_within(part, look) for look in looks):
            continue
        looks.append(part)
        seen = survey(part, settings.channels, _RETRIES)
        found.sightings += seen.sightings
        found.strangers += seen.strangers
        if any(one.reason is None for one in seen.sightings):
            break
    return found, looks


def _mostly_within(part: Source, other: Source) -> bool:
    return other.first <= part.first and part.last - other.last < len(part) / 2


def _parts_worth_a_look(
    source: Source, rejected: list[Sighting], found: Survey
) -> Iterator[Source]:
    """`found` fills up meanwhile. Where all seems quiet the look is a short one."""
    length = min(_LOOK_SECONDS * source.rate, _LOOK_SAMPLES)
    if len(source) <= max(length, _QUIET_LOOK_SAMPLES):
        yield source
        return
    within = [one.frame for one in rejected if source.first <= one.frame.sample < source.last]
    moments = [max(within, key=lambda frame: frame.snr).sample] if within else []
    moments += busy_moments(source, _LOOKS - len(moments))
    for moment in moments:
        yield source.part(moment - length / 16, moment + length)
    if not moments:
        middle = (source.first + source.last - _QUIET_LOOK_SAMPLES) // 2
        yield source.part(middle, middle + _QUIET_LOOK_SAMPLES)
    if found.sightings or found.strangers:  # a signal that is always on has no moment of its own
        yield source.part(source.first, source.first + length)


def _frame_hints(
    seen: list[Sighting], rejected: list[Sighting], settings: _core.ReceiverSettings, scanned: bool
) -> list[Hint]:
    """One hint for each different remedy. Failures count only if nothing would decode."""
    good = [one for one in seen if one.reason is None]
    candidates = good or distinct(seen + rejected[-100:])
    hints: dict[object, Hint] = {}
    for sighting in sorted(candidates, key=lambda one: -one.frame.snr)[:100]:
        hint = advise(sighting, settings, scanned)
        options = dict(hint.options)
        if "channel" in options:  # senders on one channel differ by their crystals
            options["channel"] = round((options["channel"] - settings.center) / sighting.frame.bw)
        if "rate" in options:
            options["rate"] = f"{options['rate']:.3g}"
        hints.setdefault((hint.kind, *options.items()), hint)
    chosen = list(hints.values())[: _MOST_HINTS if good else _MOST_FAILURES]
    if good and sum(bool({"channel", "bw"} & hint.options.keys()) for hint in chosen) > 1:
        chosen.append(Hint("scan", "There are several channels.", {"scan": True}))
    return chosen


def _clearest(bursts: list[Burst]) -> list[Burst]:
    return sorted(bursts, key=lambda burst: -burst.score)[:1]


def _stranger_hint(burst: Burst, source: Source) -> Hint:
    text = (
        f"Saw a signal at {frequency_text(source.center + burst.offset)}, about "
        f"{width_text(round(burst.width, -3))} wide, SNR {10 * math.log10(burst.level):.0f} dB, "
        f"from {burst.start:.3f} s to {burst.end:.3f} s, but no LoRa preamble in it: it is "
        "another kind of signal, too weak, or a frame without its start."
    )
    return Hint("not_lora", text)


def _nothing_hint(source: Source, looks: list[Source], levels: Levels) -> Hint:
    if not len(source):
        return Hint("empty", "There are no samples.")
    if not levels.peak and len(looks[0]) == len(source):
        return Hint("silence", "Every sample is zero.")
    band = " to ".join(frequency_text(source.center + side * source.rate / 2) for side in (-1, 1))
    text = f"Saw only {'noise' if levels.peak else 'zeros'} from {band}"
    if sum(map(len, looks)) < len(source):
        text += ", in spot checks (lorakit inspect reads a whole recording)"
    return Hint("noise", text + ". Check the frequency, the antenna and the gain.")


def _level_hints(levels: Levels, raw: Raw) -> list[Hint]:
    if not levels.invalid:
        return []
    text = f"{levels.invalid / levels.count:.1%} of the samples are not numbers, or absurdly large."
    return [Hint("invalid", text, remark="Is --format right?" if raw else "")]
