# SPDX-License-Identifier: GPL-3.0-or-later
"""pcap with LoRaTap version 0, the one that every Wireshark with LoRaTap reads."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from typing import Any

_LINKTYPE_LORATAP = 270
_RSSI_UNKNOWN = 255  # an SDR's level is not in dBm
_BANDWIDTH_STEP_HZ = 125e3

# | version: 1 byte | padding: 1 | length: 2 | Hz: 4 | bandwidth steps: 1 | SF: 1 |
# | packet, highest and current RSSI: 1 each | SNR in quarter dB: 1 | sync word: 1 |
_LORATAP = struct.Struct(">BxHIBB3BbB")


def pcap_header() -> bytes:
    return struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, _LINKTYPE_LORATAP)


def pcap_record(frame: Mapping[str, Any], seconds: float) -> bytes:
    """A frequency or a bandwidth that LoRaTap cannot express is given as 0."""
    frequency = round(frame["frequency"])
    steps = frame["bw"] / _BANDWIDTH_STEP_HZ
    packet = _LORATAP.pack(
        0,
        _LORATAP.size,
        frequency if 0 <= frequency < 1 << 32 else 0,
        int(steps) if steps % 1 == 0 and steps < 256 else 0,
        frame["sf"],
        *[_RSSI_UNKNOWN] * 3,
        min(max(round(4 * (frame["snr"] or 0)), -128), 127),
        frame["sync_word"] & 0xFF,
    ) + bytes.fromhex(frame["payload"])
    whole, microseconds = divmod(round(min(max(seconds, 0), (1 << 32) - 1) * 1e6), 1_000_000)
    return struct.pack("<IIII", whole, microseconds, len(packet), len(packet)) + packet
