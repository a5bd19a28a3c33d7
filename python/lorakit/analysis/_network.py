# SPDX-License-Identifier: GPL-3.0-or-later
"""What the planner is asked."""

import dataclasses
import difflib
import os
import sys
from pathlib import Path
from typing import Any

from . import _checks
from .capacity import time_on_air

_MAX_FILE_BYTES = 100_000


@dataclasses.dataclass(frozen=True, kw_only=True)
class Conditions:
    """The traffic, the paths and the receivers. The fields are also the keys of a TOML file."""

    period: float = 600  # seconds between a device's frames
    length: int = 33  # payload bytes
    channels: int = 3
    bw: float = 125e3  # Hz
    cr: int = 1
    power: float = 14  # dBm, with the antennas' gains
    noise_figure: float = 6  # dB
    loss: float = 121.2  # dB at one kilometre
    exponent: float = 3  # of the path loss
    shadowing: float = 7.8  # dB: the standard deviation of the path loss
    thresholds: str = "datasheet"  # or "receiver": those measured on this project's receiver
    capture: str = "fixed"  # within an SF: "fixed" at 6 dB, "joint" with the SNR, or "none"
    spc: str = "auto"  # "on", "off", or where it pays
    direction: str = "both"  # half of each ring sends DLoRa; "up" is LoRa alone
    target: float = 0.9  # the delivery ratio that counts as enough

    def __post_init__(self) -> None:
        _checks.within("period", self.period, 1e-3, 1e9, "seconds")
        _checks.whole("channels", self.channels, 1, 1000)
        _checks.within("power", self.power, -50, 60, "dBm")
        _checks.within("noise_figure", self.noise_figure, 0, 60, "dB")
        _checks.within("loss", self.loss, 30, 250, "dB")
        _checks.within("exponent", self.exponent, 1, 8)
        _checks.within("shadowing", self.shadowing, 0, 30, "dB")
        _checks.one_of("thresholds", self.thresholds, ("datasheet", "receiver"))
        _checks.one_of("capture", self.capture, ("fixed", "joint", "none"))
        _checks.one_of("spc", self.spc, ("auto", "on", "off"))
        _checks.one_of("direction", self.direction, ("both", "up"))
        _checks.within("target", self.target, 0.01, 0.9999)
        shortest = time_on_air(7, self.length, bw=self.bw, cr=self.cr, spc=self.spc == "on")
        if self.period < shortest:
            raise ValueError(
                f"period must be at least the {shortest:.3f} s that a frame lasts at SF7, "
                f"not {self.period:g}"
            )


@dataclasses.dataclass(frozen=True, kw_only=True)
class Network(Conditions):
    """Devices spread evenly around one gateway. The fields are also the keys of a TOML file."""

    devices: int = 1000
    radius: float = 3000  # metres
    slotted: bool = False

    def __post_init__(self) -> None:
        _checks.whole("devices", self.devices, 1, 10**9)
        _checks.within("radius", self.radius, 1, 1e7, "metres")
        _checks.flag("slotted", self.slotted)
        super().__post_init__()

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str], **overrides: object) -> "Network":
        """Keywords take the place of the file's values."""
        keys = [field.name for field in dataclasses.fields(cls)]
        return cls(**{**read_settings(path, keys), **overrides})


def read_settings(path: str | os.PathLike[str], keys: list[str]) -> dict[str, Any]:
    values = _read_toml(Path(path))
    for key in values:
        if key not in keys:
            near = difflib.get_close_matches(key.lower(), keys, 1)
            remedy = f"did you mean {near[0]}?" if near else "the keys are " + ", ".join(keys)
            kind = "table" if isinstance(values[key], dict) else "key"
            raise ValueError(f"{path}: unknown {kind} {key!r}; {remedy}")
    if isinstance(values.get("spc"), bool):
        values["spc"] = "on" if values["spc"] else "off"
    for key in ("devices", "length", "channels", "cr"):  # TOML reads 1e4 as a float
        if isinstance(values.get(key), float) and values[key].is_integer():
            values[key] = int(values[key])
    return values


def _read_toml(path: Path) -> dict:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    with path.open("rb") as file:
        content = file.read(_MAX_FILE_BYTES + 1)
    if len(content) > _MAX_FILE_BYTES:
        raise ValueError(f"{path}: a network's file is at most {_MAX_FILE_BYTES} bytes")
    # Windows editors add a byte-order mark, and may write UTF-16.
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return tomllib.loads(content.decode(encoding, errors="replace"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not TOML: {error}") from None
