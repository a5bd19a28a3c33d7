# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame as one line for a person."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from .._protocols import describe, summarize
from .text import payload_text, safe_text

_VERDICTS = {"ok": "CRC ok ", "bad": "BAD    ", "none": "no CRC "}


def _frequency(hz: float) -> str:
    return f"{hz / 1e6:8.4f} MHz" if abs(hz) >= 10e6 else f"{hz / 1e3:+8.1f} kHz"


_COLUMNS: dict[str, Callable[[Any], str]] = {
    "frequency": _frequency,
    "sf": lambda sf: f"SF{sf:<2}",
    "bw": lambda hz: f"{hz / 1e3:.4g} kHz",
    "direction": lambda direction: f"{direction:<4}",
    "cr": lambda cr: f"4/{4 + cr}",
    "sync_word": lambda word: f"0x{word:02x}",
    "snr": lambda db: f"SNR {db:5.1f} dB",
    "cfo": lambda hz: f"CFO {round(hz / 1e3, 1) + 0.0:+5.1f} kHz",
    "crc": lambda verdict: _VERDICTS.get(verdict, verdict),
}


def readable_line(frame: Mapping[str, Any]) -> str:
    """Takes the keys of a JSON line, any of which may be missing; the payload may be bytes."""
    parts = [show(frame[key]) for key, show in _COLUMNS.items() if frame.get(key) is not None]
    if frame.get("utc"):
        parts.insert(0, frame["utc"])
    elif frame.get("time") is not None:
        parts.insert(0, f"{round(frame['time'], 4) + 0.0:8.4f} s")
    return safe_text("  ".join([*parts, _content(frame)]))


def _content(frame: Mapping[str, Any]) -> str:
    payload = frame.get("payload", b"")
    payload = bytes.fromhex(payload) if isinstance(payload, str) else bytes(payload)
    text = payload_text(payload)
    shown = payload.hex() if text is None else '"' + text.replace('"', '\\"') + '"'
    header = {} if frame.get("crc") == "bad" else describe(payload, frame.get("sync_word", -1))
    summary = f"[{summarize(header)}] " if header else ""
    return f"{len(payload):3} B  {summary}{shown}".rstrip()
