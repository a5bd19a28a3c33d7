# SPDX-License-Identifier: GPL-3.0-or-later
"""PDUs as the core's types. The readers raise ValueError or TypeError, saying what is wrong."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pmt

from .._core import Frame, SoftFrame, max_sf, min_sf

SOFT_KEYS = ("length", "has_crc", "sx127x", "cleaned", "gains")
_FRAME_KEYS = Frame().as_dict().keys() - {"payload"} | {"antennas"}


def read_fields(message: Any, keys: Iterable[str]) -> dict[str, Any]:
    """Those of the keys that the message's metadata has."""
    metadata = pmt.car(message) if pmt.is_pair(message) else pmt.PMT_NIL
    if not pmt.is_dict(metadata):
        return {}
    return {
        key: pmt.to_python(pmt.dict_ref(metadata, symbol, pmt.PMT_NIL))
        for key in keys
        if pmt.dict_has_key(metadata, symbol := pmt.intern(key))
    }


def with_fields(metadata: Any, **fields: Any) -> Any:
    for key, value in fields.items():
        metadata = pmt.dict_add(metadata, pmt.intern(key), pmt.to_pmt(value))
    return metadata


def read_frame(message: Any, payload: bytes) -> Frame:
    fields = read_fields(message, _FRAME_KEYS)
    if "crc" not in fields:
        raise ValueError("it has no crc in its metadata, so it is not a received frame")
    return Frame(payload=payload, **fields)


def read_soft_frame(message: Any) -> SoftFrame:
    if not pmt.is_pair(message) or not pmt.is_f32vector(pmt.cdr(message)):
        raise ValueError("it is not a PDU of likelihoods, as the port soft_frames gives")
    frame = Frame(**read_fields(message, _FRAME_KEYS))
    if not min_sf <= frame.sf <= max_sf:
        raise ValueError(f"sf must be from {min_sf} to {max_sf}, not {frame.sf}")
    rows = np.array(pmt.f32vector_elements(pmt.cdr(message)), np.float32).reshape(-1, 1 << frame.sf)
    return SoftFrame(frame=frame, likelihoods=rows, **read_fields(message, SOFT_KEYS))
