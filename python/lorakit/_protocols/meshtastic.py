# SPDX-License-Identifier: GPL-3.0-or-later
"""Meshtastic's packet header, as `PacketHeader` in its firmware has it. Low byte first.

| to: 4 bytes | from: 4 | id: 4 | flags: 1 | channel hash: 1 | next hop: 1 | relay node: 1 |

flags:  | hop start: 3 bits | via MQTT: 1 | want ACK: 1 | hop limit: 3 |
"""

from __future__ import annotations

import struct
from typing import Any

SYNC_WORD = 0x2B

_HEADER = struct.Struct("<IIIBBBB")
_BROADCAST = "!ffffffff"


def parse(payload: bytes) -> dict[str, Any] | None:
    if len(payload) < _HEADER.size:
        return None
    to, sender, packet_id, flags, channel_hash, next_hop, relay_node = _HEADER.unpack_from(payload)
    return {
        "to": f"!{to:08x}",
        "from": f"!{sender:08x}",
        "id": packet_id,
        "hop_limit": flags & 0x07,
        "hop_start": flags >> 5,
        "want_ack": bool(flags & 0x08),
        "via_mqtt": bool(flags & 0x10),
        "channel_hash": channel_hash,
        "next_hop": next_hop,
        "relay_node": relay_node,
    }


def summarize(header: dict[str, Any]) -> str:
    to = "all" if header["to"] == _BROADCAST else header["to"]
    return (
        f"Meshtastic {header['from']} to {to}, id {header['id']:08x}, "
        f"hop limit {header['hop_limit']}, channel 0x{header['channel_hash']:02x}"
    )
