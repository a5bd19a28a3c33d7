# SPDX-License-Identifier: GPL-3.0-or-later
"""The SigMF metadata that we write."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any

from .layout import Capture
from .utc import format_utc

_EXTENSION = {"name": "lorakit", "version": "1.0.0", "optional": True}


class SigmfDocument:
    def __init__(self, datatype: str, rate: float) -> None:
        self._rate = rate
        self.fields: dict[str, Any] = {
            "core:datatype": datatype,
            "core:sample_rate": rate,
            "core:version": "1.0.0",
            "core:recorder": "gr-lorakit",
            "core:extensions": [_EXTENSION],
            "lorakit:format_version": 1,
        }
        self.captures: list[Capture] = []
        self._header_bytes: dict[int, int] = {}
        self._annotations: list[tuple[int, str]] = []  # as text, which takes far less memory

    def annotate(self, frame: Mapping[str, Any]) -> None:
        """Takes the keys of a JSON line. Its `sample` is an index into the dataset."""
        start = max(0, frame["sample"])
        end = frame["sample"] + round(frame["duration"] * self._rate)
        modulation = "DLoRa" if frame["direction"] == "down" else "LoRa"
        annotation = {
            "core:sample_start": start,
            "core:sample_count": max(1, end - start),
            "core:freq_lower_edge": frame["frequency"] - frame["bw"] / 2,
            "core:freq_upper_edge": frame["frequency"] + frame["bw"] / 2,
            "core:label": f"{modulation} SF{frame['sf']}" + " bad" * (frame.get("crc") == "bad"),
            "lorakit:frame": dict(frame),
        }
        self._annotations.append((start, json.dumps(annotation, separators=(",", ":"))))

    def point_at(self, dataset: str, sample_size: int) -> None:
        """Describes a file of another name, in which the captures' offsets and lengths hold."""
        self.fields["core:dataset"] = os.path.basename(dataset)
        position = 0
        for capture in self.captures:
            self._header_bytes[capture.first] = capture.offset - position
            position = capture.offset + (capture.length or 0) * sample_size
        if trailing_bytes := os.path.getsize(dataset) - position:
            self.fields["core:trailing_bytes"] = trailing_bytes

    def to_bytes(self) -> bytes:
        segments = [_segment(one, self._header_bytes.get(one.first, 0)) for one in self.captures]
        head = json.dumps({"global": self.fields, "captures": segments}, indent=2)
        lines = ",".join(f"\n    {text}" for _, text in sorted(self._annotations))
        return f'{head[:-2]},\n  "annotations": [{lines}\n  ]\n}}\n'.encode()


def _segment(capture: Capture, header_bytes: int) -> dict[str, Any]:
    fields = {
        "core:sample_start": capture.first,
        "core:global_index": capture.first + capture.lost if capture.lost else None,
        "core:header_bytes": header_bytes or None,
        "core:frequency": capture.center,
        "core:datetime": None if capture.utc is None else format_utc(capture.utc),
    }
    return {key: value for key, value in fields.items() if value is not None}
