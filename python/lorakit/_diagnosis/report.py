# SPDX-License-Identifier: GPL-3.0-or-later
"""What `lorakit inspect` finds, as plain data: the same for the table, the JSON and the plot."""

from __future__ import annotations

import math
import shlex
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from .. import _core
from .advice import at_true_rate
from .bursts import Burst
from .channels import standard_bandwidth
from .levels import Levels
from .sightings import Sighting
from .source import Source
from .survey import survey
from .wording import WHY, number_text, option_words, width_text

FORMAT_VERSION = 1
_RETRIES = 100
_MOST_CHANNELS = 8  # past this, --scan is the shorter command
_USUAL_BW = 125e3
_NOTABLE_CLIPPING = 1e-3
_UNKNOWN_WITHOUT_HEADER = ("cr", "ldro", "spc", "implicit", "crc", "confidence", "payload")

Entry = dict[str, Any]


def build_report(
    sources: list[Source], integers: bool, command: list[str], progress: Callable[[int], None]
) -> dict[str, Any]:
    """`sources` are the recording's tunings. `command` is the start of one that opens it."""
    entries: list[Entry] = []
    frames: list[tuple[_core.Frame, float]] = []  # with the rate at which each is real
    rates: list[float] = []
    for source in sources:
        usual = _core.Channel(frequency=source.center, bw=min(_USUAL_BW, source.rate))
        found = survey(source, [usual], _RETRIES, progress)
        entries += [_frame_entry(sighting) for sighting in found.sightings]
        entries += [_stranger_entry(burst, source) for burst in found.strangers]
        for one in found.sightings:
            if one.reason is None:
                frames.append(_real(one.frame, source, rates))
    levels = Levels.of(sources)
    clipped = levels.clipped(integers)
    return {
        "samples": levels.count,
        "duration": levels.count / sources[0].rate,
        "invalid_samples": levels.invalid,
        "power": levels.power_db,
        "peak": levels.peak_db,
        "dc": levels.dc_db,
        "clipped": clipped,
        "bursts": sorted(entries, key=lambda entry: entry["time"]),
        "notes": _level_notes(levels, clipped) + _rate_notes(frames, sources[0].rate),
        "commands": _commands(frames, sources[0], command),
    }


def _real(frame: _core.Frame, source: Source, rates: list[float]) -> tuple[_core.Frame, float]:
    """`rates` are those found so far: frames differ a little, but share one recorder."""
    if standard_bandwidth(frame.bw):
        return frame, source.rate
    scaled, rate = at_true_rate(frame, source.rate, source.center, _USUAL_BW)
    if not any(abs(known / rate - 1) < 1e-3 for known in rates):
        rates.append(rate)
    return scaled, min(rates, key=lambda known: abs(known - rate))


def _frame_entry(sighting: Sighting) -> Entry:
    entry: Entry = sighting.frame.as_dict()
    if sighting.reason == "header":
        entry = {key: value for key, value in entry.items() if key not in _UNKNOWN_WITHOUT_HEADER}
    return entry | _verdict(sighting.reason)


def _stranger_entry(burst: Burst, source: Source) -> Entry:
    return {
        "time": burst.start,
        "sample": round(burst.start * source.rate),
        "duration": burst.end - burst.start,
        "frequency": round(source.center + burst.offset, -3),
        "bw": round(burst.width, -2),
        "snr": 10 * math.log10(burst.level),
    } | _verdict("not_lora")


def _verdict(reason: str | None) -> Entry:
    return {"reason": reason, "why": WHY.get(reason, reason) if reason else None}


def _level_notes(levels: Levels, clipped: float) -> list[str]:
    notes = []
    if levels.count and not levels.peak:
        notes.append("Every sample is zero.")
    if levels.invalid:
        notes.append(f"{levels.invalid} samples are not numbers, or absurdly large: read as zero.")
    if clipped > _NOTABLE_CLIPPING:
        notes.append("The recording clips, which buries weak frames. Lower the gain.")
    return notes


def _rate_notes(frames: list[tuple[_core.Frame, float]], stated: float) -> list[str]:
    return [
        f"No chip has a bandwidth of {width_text(_USUAL_BW * stated / rate)}, so the sample rate "
        f"must be wrong: it is {number_text(rate)} if the frames are {width_text(_USUAL_BW)} wide."
        for rate in sorted({rate for _, rate in frames} - {stated})
    ]


def _commands(
    frames: list[tuple[_core.Frame, float]], source: Source, command: list[str]
) -> list[str]:
    """A receiver has one rate and one implicit layout, so each of those needs its own line."""
    groups = defaultdict(list)
    for frame, rate in frames:
        groups[rate, (len(frame.payload), frame.cr) if frame.implicit else None].append(frame)
    lines = []
    for (rate, layout), members in groups.items():
        options: dict[str, Any] = {"rate": rate} if rate != source.rate else {}
        words = _without_rate(command) if options else command
        options |= _tuning(members, source.center)
        if layout:
            options |= {"implicit": layout[0], "cr": layout[1]}
        lines.append(shlex.join(words + option_words(options)))
    return lines


def _without_rate(command: list[str]) -> list[str]:
    at = command.index("--rate") if "--rate" in command else len(command)
    return command[:at] + command[at + 2 :]


def _tuning(frames: list[_core.Frame], center: float) -> dict[str, Any]:
    low, high = min(frame.sf for frame in frames), max(frame.sf for frame in frames)
    sf = {"sf": f"{low}-{high}" if low < high else low}
    bw = frames[0].bw
    channels = _channels([frame.frequency for frame in frames], bw)
    if len(channels) > _MOST_CHANNELS or any(frame.bw != bw for frame in frames):
        return {"scan": True} | sf
    centred = all(abs(frame.frequency - center) < bw / 6 for frame in frames)
    return ({} if centred else {"channel": channels}) | {"bw": bw} | sf


def _channels(carriers: list[float], bw: float) -> list[float]:
    """As few channels as leave every carrier well within a receiver's reach."""
    clusters: list[list[float]] = []
    for carrier in sorted(carriers):
        if clusters and carrier - clusters[-1][0] < bw / 3:
            clusters[-1].append(carrier)
        else:
            clusters.append([carrier])
    return [round((cluster[0] + cluster[-1]) / 2, -3) for cluster in clusters]
