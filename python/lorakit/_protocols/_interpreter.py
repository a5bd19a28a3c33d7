# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the protocol that a frame belongs to, and has it read the frame."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from ._base import NAMES, Fields, Protocol, Reading, printable, protocol_class

if TYPE_CHECKING:
    from .._report import Nodes

Keys: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | None"

MESSAGE_FIELDS = ("text", "latitude", "longitude", *NAMES)
_FRAME_FIELDS = ("payload", "crc", "sync_word", "sf", "time")


class Interpreter:
    """Reads the messages in one stream of frames, which it must be given in order.

    `keys` is the path of a key file, or a dict of the same tables. `protocol` is the only one to
    try, whatever the sync word, or "none". By default each frame goes to the one that it fits.
    """

    def __init__(self, keys: Keys = None, protocol: str | None = None) -> None:
        self._is_chosen = protocol not in (None, "auto")
        if self._is_chosen and protocol not in (*NAMES, "none"):
            raise ValueError(f"there is no protocol {protocol!r}: use {', '.join(NAMES)} or none")
        self._names = [name for name in NAMES if name == protocol or not self._is_chosen]
        self._protocols = _with_keys(keys)

    def describe(self, frame: Any) -> Fields:
        """The fields that a frame's JSON gains. Takes a `Frame`, or the dict of a JSON line."""
        if not isinstance(frame, Mapping):
            frame = {name: getattr(frame, name) for name in _FRAME_FIELDS}
        if frame.get("crc") == "bad":
            return {}
        payload = frame["payload"]
        payload = bytes.fromhex(payload) if isinstance(payload, str) else bytes(payload)
        text = printable(payload)
        claim = self._claim(payload, frame, is_text=text is not None)
        if claim is None:
            return {} if text is None else {"text": text}
        name, reading = claim
        fields: Fields = {"text": reading.text} if reading.text else {}
        if reading.position:
            fields["latitude"], fields["longitude"] = reading.position
        return fields | {name: reading.fields}

    def resume(self, nodes: Nodes) -> None:
        """Takes up the names and sessions that an earlier run left in its table of nodes."""
        for name, node, memory in nodes.memories():
            if name in self._names:
                self._protocol(name).recall(node, memory)

    def _compose(self, protocol: str, payload: bytes, **options: Any) -> bytes:
        return self._protocol(protocol).compose(payload, **options)

    def _claim(
        self, payload: bytes, frame: Mapping[str, Any], is_text: bool
    ) -> tuple[str, Reading] | None:
        plausible = None
        for name in self._names:
            protocol = self._protocol(name)
            # A header that has no check is easily mimicked by plain text.
            is_expected = self._is_chosen or (protocol.expects(frame) and not is_text)
            reading = protocol.read(payload, frame, is_expected)
            if reading and reading.is_proven:
                return name, reading
            if reading and is_expected:
                plausible = plausible or (name, reading)
        return plausible

    def _protocol(self, name: str) -> Protocol:
        if name not in self._protocols:
            self._protocols[name] = protocol_class(name)([])
        return self._protocols[name]


def _with_keys(keys: Keys) -> dict[str, Protocol]:
    if keys is None:
        return {}
    from ._keys import read_keys

    return {name: protocol_class(name)(entries) for name, entries in read_keys(keys).items()}


def compose(protocol: str, payload: bytes, keys: Keys = None, **options: Any) -> bytes:
    """The frame that carries a payload. The options are those of the protocol's `compose`."""
    return Interpreter(keys)._compose(protocol, payload, **options)


def protocol_of(frame: Mapping[str, Any]) -> str | None:
    return next((name for name in NAMES if name in frame), None)


def words(frame: Mapping[str, Any]) -> tuple[str, str]:
    """Who spoke and what they said, or empty strings. Both hold raw text from the air."""
    if (name := protocol_of(frame)) is None:
        return "", ""
    who, what = protocol_class(name).words(frame[name])
    parts = [what] if what else []
    if "latitude" in frame:
        parts.append(f"at {frame['latitude']:.5f}, {frame['longitude']:.5f}")
    if "text" in frame:
        parts.append('"' + frame["text"].replace("\\", "\\\\").replace('"', '\\"') + '"')
    return who, " ".join(parts)


def summarize(frame: Mapping[str, Any]) -> str:
    return words(frame)[0]


def headline(frame: Mapping[str, Any]) -> str:
    return ": ".join(filter(None, words(frame)))
