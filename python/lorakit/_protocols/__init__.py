# SPDX-License-Identifier: GPL-3.0-or-later
"""The clear header fields of the protocols that LoRa frames usually carry."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from . import lorawan, meshtastic

__all__ = ["describe", "summarize"]

_PROTOCOLS = {"lorawan": lorawan, "meshtastic": meshtastic}


def describe(payload: bytes, sync_word: int) -> dict[str, dict[str, Any]]:
    """The header's fields under the protocol's name, or nothing if no protocol fits."""
    for name, protocol in _PROTOCOLS.items():
        if sync_word == protocol.SYNC_WORD and (header := protocol.parse(payload)):
            return {name: header}
    return {}


def summarize(described: Mapping[str, Any]) -> str:
    """A few words for what `describe` returned."""
    found = (name for name in _PROTOCOLS if name in described)
    return next((_PROTOCOLS[name].summarize(described[name]) for name in found), "")
