# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a preset's name into channels. The figures are in the JSON files beside this one, and
docs/radios.md names their sources."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Channel = dict[str, Any]  # frequency, bw, sf and direction, as the `channel` option takes them


@dataclass(frozen=True)
class Preset:
    name: str
    channels: list[Channel]  # the most wanted first
    sync_word: int
    preamble: int
    downlink_band: tuple[float, float] | None = None  # Hz: where a gateway may transmit


def find(name: str) -> Preset:
    """Letter case and punctuation do not matter: `Meshtastic_EU_868` is `meshtastic-eu868`."""
    wanted = _bare(name)
    if wanted.startswith("meshtastic"):
        return _find_meshtastic(wanted.removeprefix("meshtastic"), name)
    data = _load("lorawan")
    aliases = {_bare(alias): _bare(target) for alias, target in data["aliases"].items()}
    for preset in _lorawan_presets(data):
        if _bare(preset.name) == aliases.get(wanted, wanted):
            return preset
    known = [
        f"{region}-1 to {region}-{plan['sub_bands']['count']}" if "sub_bands" in plan else region
        for region, plan in data["regions"].items()
    ]
    raise ValueError(
        f"there is no preset {name!r}: use {', '.join(known)}, "
        "or meshtastic-REGION[-MODEM] such as meshtastic-eu868-long-fast"
    )


def _bare(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _load(family: str) -> dict[str, Any]:
    return dict(json.loads(Path(__file__).with_name(f"{family}.json").read_bytes()))


def _channel(mhz: float, khz: float, sf: list[int], direction: str) -> Channel:
    frequency = float(round(mhz * 1e6))
    return {"frequency": frequency, "bw": khz * 1e3, "sf": sf, "direction": direction}


def _lorawan_presets(data: dict[str, Any]) -> Iterator[Preset]:
    for region, plan in data["regions"].items():
        shifts_mhz = {region: 0.0}
        if bands := plan.get("sub_bands"):
            shifts_mhz = {f"{region}-{n + 1}": n * bands["step_mhz"] for n in range(bands["count"])}
        low, high = plan["downlink_mhz"]
        for name, shift in shifts_mhz.items():
            channels = [
                _channel(mhz + shift, group["khz"], _inclusive(*group["sf"]), plan["direction"])
                for group in plan["channels"]
                for mhz in group["mhz"]
            ]
            yield Preset(
                name, channels, data["sync_word"], data["preamble"], (low * 1e6, high * 1e6)
            )


def _inclusive(first: int, last: int) -> list[int]:
    return list(range(first, last + 1))


def _find_meshtastic(wanted: str, name: str) -> Preset:
    data = _load("meshtastic")
    for region_name, region in data["regions"].items():
        for modem in [None, *data["modems"]]:
            parts = _bare(region_name), _bare(modem or "")
            if wanted in (parts[0] + parts[1], parts[1] + parts[0]):
                return _meshtastic_preset(data, region_name, modem or region["modem"])
    raise ValueError(
        f"there is no preset {name!r}: write meshtastic-REGION or meshtastic-REGION-MODEM. "
        f"Regions: {', '.join(data['regions'])}. Modems: {', '.join(data['modems'])}"
    )


def _meshtastic_preset(data: dict[str, Any], region_name: str, modem_name: str) -> Preset:
    region, modem = data["regions"][region_name], data["modems"][modem_name]
    layout = data["layouts"][region["layout"]]
    if modem_name not in layout["modems"]:
        raise ValueError(
            f"Meshtastic has no {modem_name} in {region_name}: use {', '.join(layout['modems'])}"
        )
    low_khz, high_khz = (round(mhz * 1e3) for mhz in region["mhz"])
    padded_khz = modem["khz"] + 2 * layout["padding_khz"]
    pitch_khz = padded_khz + layout["spacing_khz"]
    slot_count = math.floor((high_khz - low_khz + layout["spacing_khz"]) / pitch_khz + 0.5)
    # Unless the region fixes the slot, the name of the mesh's primary channel chooses it.
    slot = region["slot"] - 1 if "slot" in region else _djb2(modem["channel_name"]) % slot_count
    mhz = (low_khz + padded_khz / 2 + slot * pitch_khz) / 1e3
    channels = [_channel(mhz, modem["khz"], [modem["sf"]], "up")]
    name = f"meshtastic-{region_name}-{modem_name}"
    return Preset(name, channels, data["sync_word"], data["preamble"])


def _djb2(text: str) -> int:
    value = 5381
    for byte in text.encode():
        value = (value * 33 + byte) % 2**32
    return value
