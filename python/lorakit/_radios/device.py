# SPDX-License-Identifier: GPL-3.0-or-later
"""What every radio offers, whichever driver is behind it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol
from urllib.parse import urlsplit

import numpy as np

Note = Callable[[str], None]  # shows the user one line; any thread may call it
Ranges = list[tuple[float, float]]
Samples = np.ndarray[Any, np.dtype[np.complex64]]

# Short reads keep a gateway's delay low: its answer is due one second after the uplink.
READ_SECONDS = 0.01
WAIT_SECONDS = 0.1
NO_SAMPLES: Samples = np.empty(0, np.complex64)

# Above this an RTL-SDR loses samples, and does not say so.
RTL_SDR_STEADY_RATE = 2.4e6


class RadioError(OSError):
    """The radio is missing, has gone, or refuses what was asked."""


@dataclass(frozen=True)
class FrontEnd:
    gain: float | Literal["auto"] | None = None  # dB; None leaves the choice to us
    antenna: str | None = None
    ppm: float = 0.0  # how much too fast the radio's crystal runs
    bias_tee: bool = False


@dataclass(frozen=True)
class Reading:
    samples: Samples  # empty if none came in WAIT_SECONDS
    time_ns: int | None = None  # of the first sample, if the radio has a clock worth trusting
    interrupted: bool = False  # samples were lost before these


class Radio(Protocol):
    name: str
    gain: float | Literal["auto"]  # what it really got, once tuned

    def rates(self) -> Ranges:
        """The rates at which it works well."""

    def set_rate(self, rate: float) -> float:
        """Returns the rate that it really got."""

    def tune(self, center: float) -> float:
        """Returns the frequency that it really got."""

    def start(self) -> None: ...

    def read(self) -> Reading: ...

    def close(self) -> None: ...


def within(value: float, ranges: Ranges) -> bool:
    return any(low <= value <= high for low, high in ranges)


def in_mega(ranges: Ranges) -> str:
    """For messages: "0.225 to 0.3, 0.9 to 3.2"."""
    return ", ".join(
        f"{low / 1e6:.6g}" if low == high else f"{low / 1e6:.6g} to {high / 1e6:.6g}"
        for low, high in ranges
    )


def parse_address(text: str, default_port: int) -> tuple[str, int]:
    """Reads HOST, HOST:PORT or [IPV6]:PORT."""
    try:
        parts = urlsplit(f"//{text}")
        host, port = parts.hostname, default_port if parts.port is None else parts.port
        if host and port and parts.netloc == text.rstrip("/") and host.encode("idna"):
            return host, port
    except ValueError:
        pass
    raise ValueError(f"{text!r:.80} is not an address: write HOST:PORT, with a port of 1 to 65535")
