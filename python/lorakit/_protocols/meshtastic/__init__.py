# SPDX-License-Identifier: GPL-3.0-or-later
"""Meshtastic: a clear header, then an encrypted `Data` protobuf. Low byte first.

| to: 4 bytes | from: 4 | id: 4 | flags: 1 | channel hash: 1 | next hop: 1 | relay node: 1 |

flags:  | hop start: 3 bits | via MQTT: 1 | want ACK: 1 | hop limit: 3 |
"""

from __future__ import annotations

import binascii
import os
import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from .._base import (
    Fields,
    Protocol,
    Reading,
    Recent,
    Sighting,
    is_installed,
    known,
    lenient_text,
    place,
)
from . import wording
from .keyring import Channel, Keyring
from .wording import BROADCAST, node_id

if TYPE_CHECKING:
    from .._keys import Entry

_HEADER = struct.Struct("<IIIBBBB")
_PORT_TAG = b"\x08"  # every `Data` starts with its port
_MOST_PORT = 511
_HOP_LIMIT = 3  # the firmware's default


class _Header(NamedTuple):
    to: int
    sender: int
    id: int
    flags: int
    channel_hash: int
    next_hop: int
    relay_node: int

    def fields(self) -> Fields:
        return {
            "to": node_id(self.to),
            "from": node_id(self.sender),
            "id": self.id,
            "hop_limit": self.flags & 0x07,
            "hop_start": self.flags >> 5,
            "want_ack": bool(self.flags & 0x08),
            "via_mqtt": bool(self.flags & 0x10),
            "channel_hash": self.channel_hash,
            "next_hop": self.next_hop,
            "relay_node": self.relay_node,
        }


class Meshtastic(Protocol):
    sync_word = 0x2B
    key_fields = ("name", "key", "url", "private_key", "public_key", "node")
    compose_options = ("use", "sender", "to", "sf", "bw")

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._keyring = Keyring(entries)
        self._names = Recent()  # of each node heard, by its number; None until it tells
        self._packets = Recent()  # the highest hop limit heard, by sender and id

    def read(self, payload: bytes, frame: Mapping[str, Any], is_expected: bool) -> Reading | None:
        if not is_expected or len(payload) <= _HEADER.size:
            return None
        header = _Header(*_HEADER.unpack_from(payload))
        if header.sender in (0, BROADCAST):
            return None
        is_plausible = self._is_plausible(header)
        reading = self._open(header, payload[_HEADER.size :], is_plausible)
        if reading is None and not is_plausible:
            return None
        reading = reading or Reading({})
        own = header.fields()
        own |= self._copy_marks(own) | reading.fields
        self.recall(own["from"], _memory(own))
        own |= known(from_name=self._names[header.sender], to_name=self._names.get(header.to))
        return reading._replace(fields=own)

    def _is_plausible(self, header: _Header) -> bool:
        """Any 16 bytes make a header, so one of them must show a habit of the firmware."""
        if header.to == BROADCAST:
            return True
        return (header.flags >> 5 == 0 or header.flags & 0x07 <= header.flags >> 5) and (
            header.channel_hash == 0  # a direct message
            or header.next_hop == 0  # flooded
            or header.relay_node == _last_byte(header.sender)
            or header.sender in self._names
            or header.to in self._names
        )

    def _open(self, header: _Header, body: bytes, is_plausible: bool) -> Reading | None:
        for route, data in self._decryptions(header, body, is_plausible):
            if data.startswith(_PORT_TAG) and (reading := _read_data(data)):
                return reading._replace(fields=route | reading.fields)
        return None

    def _decryptions(
        self, header: _Header, body: bytes, is_plausible: bool
    ) -> Iterator[tuple[Fields, bytes]]:
        channels = self._keyring.channels_for(header.channel_hash, is_plausible)
        if not channels or not is_installed("cryptography"):
            return
        if header.channel_hash == 0 and header.to != BROADCAST:
            data = self._keyring.open_direct(header.sender, header.to, header.id, body)
            yield {"direct": True}, data or b""
        for channel in channels:
            yield known(channel=channel.name), channel.crypt(header.sender, header.id, body)

    def _copy_marks(self, own: Fields) -> Fields:
        packet, limit, start = (own["from"], own["id"]), own["hop_limit"], own["hop_start"]
        earlier = self._packets.get(packet)
        self._packets[packet] = max(limit, earlier or 0)
        hops = start - limit if start and start >= limit else None  # before 2.3, the start is 0
        return known(
            hops=hops,
            relayed=bool(hops) or own["via_mqtt"] or limit < (earlier or 0),
            duplicate=earlier is not None,
        )

    def recall(self, node: str, memory: Fields) -> None:
        number = int(node[1:], 16)
        self._names[number] = memory.get("name") or self._names.get(number)
        if len(key := binascii.a2b_base64(memory.get("public_key", ""))) == 32:
            self._keyring.heard_keys[number] = key

    @staticmethod
    def words(own: Fields) -> tuple[str, str]:
        return wording.who(own), wording.what(own)

    @staticmethod
    def sighting(own: Fields, frame: Mapping[str, Any]) -> Sighting:
        port = own.get("port")
        return Sighting(
            own["from"],
            own.get("from_name"),
            None if own["via_mqtt"] else own.get("hops"),
            is_relayed=own.get("relayed", False),
            is_at_position=port == "position",
            telemetry=wording.readings(own.get("message", {})) if port == "telemetry" else None,
            memory=_memory(own),
        )

    def compose(  # type: ignore[override]
        self,
        payload: bytes,
        *,
        use: str | None = None,
        sender: str | None = None,
        to: str | None = None,
        sf: int = 11,
        bw: float = 250e3,
        port: str = "text",
        message: Mapping[str, Any] | None = None,
        packet_id: int | None = None,
        hops: int = 0,
    ) -> bytes:
        """`message` takes the place of the payload on a port that carries a protobuf."""
        from .protobufs import serialize
        from .schema import PORT_MESSAGES, PORTS

        source = _node_number(sender, "--from")
        target = BROADCAST if to is None else _node_number(to, "--to")
        packet_id = packet_id or int.from_bytes(os.urandom(4), "little") or 1
        if message is not None:
            payload = serialize(PORT_MESSAGES[port], message)
        number = {name: number for number, name in PORTS.items()}[port]
        data = serialize("Data", {"portnum": number, "payload": payload, "bitfield": 0})
        if target != BROADCAST and port == "text":  # nodes refuse it under a channel's key
            channel_hash, body = 0, self._keyring.seal_direct(source, target, packet_id, data)
        else:
            channel = self._channel(use, (sf, int(bw / 1e3)))
            channel_hash, body = channel.hash(), channel.crypt(source, packet_id, data)
        flags = _HOP_LIMIT << 5 | _HOP_LIMIT - hops
        relay_node = 0 if hops else _last_byte(source)
        return _HEADER.pack(target, source, packet_id, flags, channel_hash, 0, relay_node) + body

    def _channel(self, name: str | None, modem: tuple[int, int]) -> Channel:
        for channel in self._keyring.channels(modem):
            if name in (None, channel.name):
                return channel
        names = [channel.name for channel in self._keyring.own_channels if channel.name]
        raise ValueError(
            f"--use names no Meshtastic channel: choose from {', '.join([*names, 'LongFast'])}, "
            "or another modem's default channel"
        )

    @staticmethod
    def preamble(sf: int) -> int:
        return 16


def _read_data(plaintext: bytes) -> Reading | None:
    """There is no MAC, so the bytes must be just what an encoder writes."""
    if not is_installed("google.protobuf"):
        return None
    from .protobufs import parse, to_dict
    from .schema import PORT_MESSAGES, PORTS, SECRET_PORTS, TEXT_PORTS

    data = parse("Data", plaintext)
    if data is None or not 0 < data.portnum <= _MOST_PORT:
        return None
    if data.SerializeToString() != plaintext:
        return None
    port = PORTS.get(data.portnum, str(data.portnum))
    own: Fields = {"port": port}
    for name in ("want_response", "request_id", "reply_id", "emoji"):
        own |= known(**{name: getattr(data, name) or None})
    if port in TEXT_PORTS:
        return Reading(own, True, lenient_text(data.payload))
    if port not in PORT_MESSAGES:
        is_shown = data.payload and port not in SECRET_PORTS
        return Reading(own | known(plaintext=data.payload.hex() if is_shown else None), True)
    if (parsed := parse(PORT_MESSAGES[port], data.payload)) is None:
        return None
    message = own["message"] = to_dict(parsed)
    position = place(message.get("latitude_i", 0) / 1e7, message.get("longitude_i", 0) / 1e7)
    return Reading(own, True, message.get("status"), position)


def _memory(own: Fields) -> Fields:
    user = own.get("message", {}) if own.get("port") == "nodeinfo" else {}
    name = user.get("long_name") or user.get("short_name")
    return known(name=name, public_key=user.get("public_key"))


def _last_byte(node: int) -> int:
    return node & 0xFF or 0xFF  # 0 would mean no node


def _node_number(text: str | None, option: str) -> int:
    try:
        number = int((text or "").removeprefix("!"), 16)
    except ValueError:
        number = 0
    if not 0 < number < BROADCAST:
        raise ValueError(f"{option} must be a node's id in hex, as 1234abcd")
    return number


PROTOCOL = Meshtastic
