# SPDX-License-Identifier: GPL-3.0-or-later
"""Meshtastic's channels and direct messages: their keys, and their ciphers."""

from __future__ import annotations

import functools
import operator
import os
import struct
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from .. import _ciphers
from .._base import Recent

if TYPE_CHECKING:
    from .._keys import Entry

_DEFAULT_KEY = bytes.fromhex("d4f1bb3a20290759f0bcffabcf4e6901")
# A channel that has no name of its own takes that of the modem's preset: its SF and kHz.
_PRESETS = {
    **{"LongFast": (11, 250), "LongSlow": (12, 125), "LongMod": (11, 125), "LongTurbo": (11, 500)},
    **{"MediumFast": (9, 250), "MediumSlow": (10, 250), "MediumTurbo": (9, 500)},
    **{"ShortFast": (7, 250), "ShortSlow": (8, 250), "ShortTurbo": (7, 500)},
    **{"LiteFast": (9, 125), "LiteSlow": (10, 125), "NarrowFast": (7, 62), "NarrowSlow": (8, 62)},
    **{"TinyFast": (7, 15), "TinySlow": (8, 15), "VLongSlow": (12, 62), "Custom": None},
}
_TAG_BYTES, _EXTRA_NONCE_BYTES = 8, 4
_X25519_BASE = (9).to_bytes(32, "little")


class Channel(NamedTuple):
    name: str | None
    key: bytes  # empty if the channel is not encrypted, as on the amateur bands

    def hash(self) -> int:
        return functools.reduce(operator.xor, (self.name or "").encode() + self.key, 0)

    def crypt(self, sender: int, packet_id: int, data: bytes) -> bytes:
        counter = struct.pack("<QI4x", packet_id, sender)
        return _ciphers.aes_ctr(self.key, counter, data) if self.key else data


class Keyring:
    def __init__(self, entries: Sequence[Entry]) -> None:
        self.own_channels = [channel for entry in entries for channel in _channels(entry)]
        self._by_hash: dict[int, list[Channel]] = {}
        for channel in self.channels():
            self._by_hash.setdefault(channel.hash(), []).append(channel)
        self.heard_keys = Recent()  # a node's public key, by its number
        self._private_keys = _node_keys(entries, "private_key")
        self._public_keys = _node_keys(entries, "public_key")

    def channels(self, modem: tuple[int, int] | None = None) -> Iterator[Channel]:
        """The user's first. An unnamed one comes under every preset's name, `modem`'s first."""
        presets = sorted(_PRESETS, key=lambda name: modem is not None and _PRESETS[name] != modem)
        for name, key in [*self.own_channels, Channel(None, _DEFAULT_KEY)]:
            yield from (Channel(one, key) for one in ([name] if name else presets))

    def channels_for(self, channel_hash: int, is_plausible: bool) -> list[Channel]:
        """Many channels have a name of their own and the default key, or none."""
        unnamed = [Channel(None, _DEFAULT_KEY), Channel(None, b"")] if is_plausible else []
        return self._by_hash.get(channel_hash, []) + unnamed

    def open_direct(self, sender: int, to: int, packet_id: int, body: bytes) -> bytes | None:
        """| ciphertext | tag: 8 bytes | more of the nonce: 4 |. Either end may be the user's."""
        if len(body) <= _TAG_BYTES + _EXTRA_NONCE_BYTES:
            return None
        sealed, extra = body[:-_EXTRA_NONCE_BYTES], body[-_EXTRA_NONCE_BYTES:]
        nonce = _direct_nonce(sender, packet_id, extra)
        for _, private_key in self._private_keys:
            for public_key in (*self._keys_of(sender), *self._keys_of(to)):
                key = _shared_key(private_key, public_key)
                if key and (data := _ciphers.aes_ccm_open(key, nonce, sealed, _TAG_BYTES)):
                    return data
        return None

    def seal_direct(self, sender: int, to: int, packet_id: int, data: bytes) -> bytes:
        own = [key for node, key in self._private_keys if node in (sender, None)]
        theirs = [key for node, key in self._public_keys if node == to]
        if not own or not theirs or not (key := _shared_key(own[0], theirs[0])):
            raise ValueError(
                "a direct message needs your node's private_key in the key file, and an entry "
                f'with node = "!{to:08x}" and its public_key'
            )
        extra = os.urandom(_EXTRA_NONCE_BYTES)
        nonce = _direct_nonce(sender, packet_id, extra)
        return _ciphers.aes_ccm_seal(key, nonce, data, _TAG_BYTES) + extra

    def _keys_of(self, node: int) -> Iterator[bytes]:
        """The public keys that may be the node's."""
        if node in self.heard_keys:
            yield self.heard_keys[node]
        yield from (key for owner, key in self._public_keys if owner in (node, None))
        for owner, private_key in self._private_keys:
            if owner in (node, None) and (key := _ciphers.x25519(private_key, _X25519_BASE)):
                yield key


def _direct_nonce(sender: int, packet_id: int, extra: bytes) -> bytes:
    return struct.pack("<I4sIx", packet_id, extra, sender)


def _shared_key(private_key: bytes, public_key: bytes) -> bytes | None:
    secret = _ciphers.x25519(private_key, public_key)
    return secret and _ciphers.sha256(secret)


def _node_keys(entries: Sequence[Entry], field: str) -> list[tuple[int | None, bytes]]:
    def owner(entry: Entry) -> int | None:
        return int.from_bytes(entry.binary("node", 4), "big") if "node" in entry else None

    return [(owner(entry), entry.binary(field, 32)) for entry in entries if field in entry]


def _channels(entry: Entry) -> list[Channel]:
    if url := entry.text("url"):
        return _shared_channels(entry, url)
    if "key" in entry:
        return [Channel(entry.text("name"), _expand(entry.binary("key", 0, 1, 16, 32)))]
    if "private_key" not in entry and "public_key" not in entry:
        entry.refuse("give a channel's name and key, or its url, or a node's private_key")
    return []


def _shared_channels(entry: Entry, url: str) -> list[Channel]:
    from .._keys import from_base64
    from .protobufs import parse

    shared = parse("ChannelSet", from_base64(url.partition("#")[2].partition("?")[0]) or b"")
    if not shared or not shared.settings or any(len(one.psk) > 32 for one in shared.settings):
        entry.refuse("url must be whole, as the app shares it: https://meshtastic.org/e/#...")
    primary = shared.settings[0].psk  # a later channel that has no key uses this one
    return [
        Channel(one.name.decode(errors="replace") or None, _expand(one.psk or primary))
        for one in shared.settings
    ]


def _expand(key: bytes) -> bytes:
    """One byte stands for no key, for the default key, or for a close relative of it."""
    if key in (b"", b"\0"):
        return b""
    if len(key) == 1:
        return _DEFAULT_KEY[:-1] + key
    return key.ljust(16 if len(key) <= 16 else 32, b"\0")
