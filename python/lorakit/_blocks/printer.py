# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames on standard output."""

from typing import Any

import pmt

from .._core import Frame
from .._options import switch
from .._outputs import Outputs
from .message_sink import MessageSink

_FIELDS = Frame().as_dict().keys() - {"payload"}


class frame_printer(MessageSink):
    """Prints each PDU on the port `frames` as `lorakit decode` does, or with `json` as --json."""

    def __init__(self, json: bool = False) -> None:
        super().__init__("frame_printer")
        self._outputs = Outputs(json=switch(json, "json"), rate=0, center=0)
        self._listen("frames", self._print)

    def _print(self, message: Any) -> None:
        if (payload := self._payload(message)) is None:
            return
        try:
            self._outputs.write(_to_frame(message, payload))
        except (TypeError, ValueError, OSError) as error:
            self._log.warn(f"dropped a message: {error}")


def _to_frame(message: Any, payload: bytes) -> Frame:
    metadata = pmt.car(message) if pmt.is_pair(message) else pmt.PMT_NIL
    if not pmt.is_dict(metadata) or not pmt.dict_has_key(metadata, pmt.intern("crc")):
        raise ValueError("it has no crc in its metadata, so it is not a received frame")
    fields = {
        key: pmt.to_python(pmt.dict_ref(metadata, pmt.intern(key), pmt.PMT_NIL))
        for key in _FIELDS
        if pmt.dict_has_key(metadata, pmt.intern(key))
    }
    return Frame(payload=payload, **fields)
