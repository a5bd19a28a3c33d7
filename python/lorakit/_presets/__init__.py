# SPDX-License-Identifier: GPL-3.0-or-later
"""Named channel plans, and how they combine with the user's own options."""

from __future__ import annotations

from typing import Any

from .catalogue import Channel, Preset, find

__all__ = ["Channel", "Preset", "expand", "find", "fits", "keep_audible", "receiver_options"]

_PER_CHANNEL = ("bw", "sf", "direction")


def receiver_options(
    name: str, options: dict[str, Any], *, rate: float, center: float | None
) -> tuple[dict[str, Any], list[str]]:
    """The options for a stream of this rate and centre, and notes on what was left out."""
    preset = find(name)
    expanded = expand(preset, options)
    if options.get("channel"):
        return expanded, []
    if center is not None:
        return keep_audible(preset, expanded, rate=rate, center=center)
    if len(expanded["channel"]) > 1:
        raise ValueError(f"{preset.name} needs the recording's centre frequency: give --center")
    expanded["channel"] = [expanded["channel"][0] | {"frequency": 0.0}]
    return expanded, [f"the centre is not known, so it is taken as the channel of {preset.name}"]


def expand(preset: Preset, options: dict[str, Any]) -> dict[str, Any]:
    """The preset as receiver options. Those that the user gave replace the preset's."""
    channels = preset.channels
    if options.get("channel"):
        channels = [channels[0] | {"frequency": frequency} for frequency in options["channel"]]
    given = {key: options[key] for key in _PER_CHANNEL if key in options}
    distinct: dict[tuple[float, float], Channel] = {}
    for channel in (channel | given for channel in channels):
        distinct.setdefault((channel["frequency"], channel["bw"]), channel)
    defaults = {"sync_word": preset.sync_word, "preamble": preset.preamble}
    return defaults | options | {"channel": list(distinct.values())}


def fits(channel: Channel, *, rate: float, center: float) -> bool:
    return bool(abs(channel["frequency"] - center) + channel["bw"] / 2 <= rate / 2)


def keep_audible(
    preset: Preset, options: dict[str, Any], *, rate: float, center: float
) -> tuple[dict[str, Any], list[str]]:
    """Drops the channels that lie outside the stream, with a note that names them."""
    inside = [c for c in options["channel"] if fits(c, rate=rate, center=center)]
    outside = [c for c in options["channel"] if c not in inside]
    band = f"{_mhz(center - rate / 2)} to {_mhz(center + rate / 2)} MHz"
    if not inside:
        raise ValueError(
            f"no channel of {preset.name} ({_listed(outside)}) lies within {band}: "
            "check --preset, --center and --rate"
        )
    notes = [f"{preset.name} does not fit in {band}; left out: {_listed(outside)}"]
    return options | {"channel": inside}, notes if outside else []


def _mhz(frequency: float) -> str:
    return f"{frequency / 1e6:.9g}"


def _listed(channels: list[Channel]) -> str:
    groups = []
    for bw in sorted({channel["bw"] for channel in channels}):
        frequencies = sorted(c["frequency"] for c in channels if c["bw"] == bw)
        groups.append(f"{', '.join(map(_mhz, frequencies))} MHz at {bw / 1e3:g} kHz")
    return "; ".join(groups)
