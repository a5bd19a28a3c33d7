# SPDX-License-Identifier: GPL-3.0-or-later
"""MeshCom 4.

| type: 1 byte | id: 4 | flags: 1 | SOURCE,RELAYS>DESTINATION | type: 1 | text | 0 | hardware: 1 |
| modulation: 1 | the sum of all bytes so far: 2, high byte first | firmware: 1 | up to 3 more |

flags:  | by a server: 1 bit | tracking: 1 | app offline: 1 | relays others: 1 | hops left: 4 |
"""

from __future__ import annotations

import re
import struct
from collections.abc import Mapping
from typing import Any

from ._base import Fields, Protocol, Reading, Sighting, known, lenient_text, listed, relay_words
from .aprs import message, position_report

_FRAME = rb"(?s)([:!@])(.{4})(.)([ -=?-~]{1,120})>([ -~]{1,120}?)\1([^\0]*)\0(.).(..)(.?)"
_ACK = struct.Struct("<cIBIBB")  # A, its id, flags, the id that it answers, by a gateway, 0
_READINGS = {
    "B": "battery_level",
    "P": "pressure",
    "H": "humidity",
    "T": "temperature",
    "O": "outside_temperature",
    "Q": "sea_level_pressure",
    "G": "gas_resistance",
    "C": "co2",
    "U": "voltage",
    "I": "current",
}


class MeshCom(Protocol):
    sync_word = 0x2B

    def read(self, payload: bytes, frame: Mapping[str, Any], is_expected: bool) -> Reading | None:
        if len(payload) == _ACK.size:
            return _acknowledgement(payload)
        if not payload.startswith((b":", b"!", b"@")) or not (match := re.match(_FRAME, payload)):
            return None
        kind, packet_id, flags, route, destination, text, hardware, total, firmware = match.groups()
        if sum(payload[: match.start(8)]) != int.from_bytes(total, "big"):
            return None
        source, *path = route.decode().split(",")
        own = known(
            source=source,
            destination=destination.decode(),
            path=path,
            hops=len(path),
            id=int.from_bytes(packet_id, "little"),
            hop_limit=flags[0] & 0x0F,
            via_server=bool(flags[0] & 0x80),
            hardware=hardware[0],
            firmware=firmware[0] if firmware else None,
        )
        reading = _content(kind, lenient_text(text), own["destination"])
        return reading._replace(fields=own | reading.fields, is_proven=True)

    @staticmethod
    def words(own: Fields) -> tuple[str, str]:
        if "source" not in own:
            return "MeshCom", f"ack of {own['answers']:08x}"
        to = "all" if own["destination"] == "*" else own["destination"]
        route = relay_words(own["hops"]) if own["hops"] else ""
        what = ", ".join(filter(None, [own["type"], listed(own.get("telemetry", {}))]))
        return f"MeshCom {own['source']} to {to}{route}", "" if what == "message" else what

    @staticmethod
    def sighting(own: Fields, frame: Mapping[str, Any]) -> Sighting | None:
        if "source" not in own:
            return None
        hops = own["hops"]
        return Sighting(own["source"], None, hops, bool(hops), telemetry=own.get("telemetry"))


def _acknowledgement(payload: bytes) -> Reading | None:
    kind, packet_id, flags, answers, by_gateway, end = _ACK.unpack(payload)
    if kind != b"A" or by_gateway > 1 or end:
        return None
    return Reading({"type": "ack", "id": packet_id, "hop_limit": flags & 0x7F, "answers": answers})


def _content(kind: bytes, text: str, destination: str) -> Reading:
    if kind == b"@":  # a node makes itself known, and relays add how well they heard it
        return Reading({"type": "hey", "report": text})
    if kind == b":":
        if destination == "*":
            return Reading({"type": "message"}, text=text)
        return message(re.sub(r"^.{9}:(?=(ack|rej)\d+$)", "", text))
    if not (found := position_report(text)):
        return Reading({"type": "position"})
    comment, *items = re.split(r"/(?=[A-Z]=|N\d)", found.text or "")
    telemetry = {
        _READINGS[item[0]]: float(item[2:])
        for item in items
        if item[0] in _READINGS and re.fullmatch(r"(?a)-?\d{1,9}(\.\d+)?", item[2:])
    }
    return found._replace(fields=found.fields | known(telemetry=telemetry or None), text=comment)


PROTOCOL = MeshCom
