# SPDX-License-Identifier: GPL-3.0-or-later
"""A LoRaWAN session: the MIC and the cipher of its data frames, and its counters."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import NamedTuple

from .._base import Fields
from .._ciphers import aes_cmac, aes_ctr, aes_encrypt

# | kind: 1 byte | 4 that only 1.1 uses | is a downlink: 1 | DevAddr: 4 | counter: 4 | 0 | last |
_BLOCK = struct.Struct("<B4sBIIxB")
_MIC, _CIPHER, _UNUSED = 0x49, 0x01, bytes(4)
_WRAP = 1 << 16
_MOST_WRAPS = 256  # tried for a counter whose high bits are not known
_DATA_RATES, _CHANNELS = 16, 96  # the most that any region numbers
_MOST_MISSED_UPLINKS = 32


class SessionKeys(NamedTuple):
    """In 1.0 the first three are one key, the NwkSKey."""

    forwarding: bytes  # FNwkSIntKey
    serving: bytes  # SNwkSIntKey
    network: bytes  # NwkSEncKey
    application: bytes | None  # AppSKey
    is_1_1: bool


class Session:
    def __init__(self, address: int, keys: SessionKeys, owner: Fields) -> None:
        self.address, self.keys, self.owner = address, keys, owner
        self.is_doubtful = False  # derived from a request that the accept may not have answered
        self._counters: dict[str, int] = {}
        self._confirmed_down = 0
        self._data_rates = [0]  # those that the device has used, the latest first

    def verify(self, payload: bytes, own: Fields) -> int | None:
        """The frame's whole counter, or None if its MIC is not this session's."""
        is_uplink = own["type"].endswith("up")
        name = "up" if is_uplink else "app" if self.keys.is_1_1 and own["fport"] else "down"
        is_signed = self._is_signed_up if is_uplink else self._is_signed_down
        for tried, fcnt in enumerate(self._candidates(name, own["fcnt"])):
            if is_signed(payload, fcnt, own["ack"], tried == 0):
                self._counters[name] = fcnt
                self.is_doubtful = False
                if own["type"] == "confirmed_down":
                    self._confirmed_down = fcnt
                return fcnt
        return None

    def can_judge(self, own: Fields) -> bool:
        """Whether a MIC that fails is wrong. In 1.1 an ACK's covers the counter that it answers."""
        lacks_uplink = own["type"].endswith("down") and own["ack"] and "up" not in self._counters
        return not self.is_doubtful and not (self.keys.is_1_1 and lacks_uplink)

    def decrypt(self, data: bytes, fcnt: int, is_uplink: bool, fport: int) -> bytes | None:
        key = self.keys.application if fport else self.keys.network
        return key and aes_ctr(key, self._block(_CIPHER, _UNUSED, is_uplink, fcnt, 1), data)

    def decrypt_options(self, data: bytes, fcnt: int, is_uplink: bool, fport: int | None) -> bytes:
        """FOpts are clear in 1.0. In 1.1 their cipher is that of the erratum on FCntDown."""
        if not self.keys.is_1_1:
            return data
        counter_name = bytes([0, 0, 0, 2 if fport and not is_uplink else 1])
        block = self._block(_CIPHER, counter_name, is_uplink, fcnt, 1)
        return bytes(
            a ^ b for a, b in zip(data, aes_encrypt(self.keys.network, block), strict=False)
        )

    def uplink(self, header: int, fcnt: int, fport: int, data: bytes) -> bytes:
        """Of version 1.0."""
        if (sealed := self.decrypt(data, fcnt, True, fport)) is None:
            raise ValueError("an uplink needs the device's app_s_key in the key file")
        message = struct.pack("<BIxHB", header, self.address, fcnt % _WRAP, fport) + sealed
        return message + self._code(self.keys.forwarding, _UNUSED, True, fcnt, message)[:4]

    def _candidates(self, name: str, low_bits: int) -> Iterator[int]:
        last = self._counters.get(name)
        nearest = ((last or 0) - low_bits + _WRAP // 2) // _WRAP
        # The MIC of a 1.1 frame is itself searched for, so the two searches are not combined
        # once the counter is known: together they would pass too many strangers.
        is_narrow = self.keys.is_1_1 and last is not None
        wraps = (nearest, nearest + 1, *range(1 if is_narrow else _MOST_WRAPS))
        return (wrap * _WRAP + low_bits for wrap in dict.fromkeys(wraps) if 0 <= wrap < _WRAP)

    def _is_signed_up(self, payload: bytes, fcnt: int, is_ack: bool, is_likeliest: bool) -> bool:
        message, mic = payload[:-4], payload[-4:]
        code = self._code(self.keys.forwarding, _UNUSED, True, fcnt, message)
        if not self.keys.is_1_1:
            return code[:4] == mic
        if code[:2] != mic[2:]:
            return False
        # The other half covers the numbers of the data rate and the channel, which are not sent.
        answered = self._confirmed_down % _WRAP if is_ack else 0
        for rate in dict.fromkeys([*self._data_rates, *range(_DATA_RATES)]):
            for channel in range(_CHANNELS):
                extra = struct.pack("<HBB", answered, rate, channel)
                if self._code(self.keys.serving, extra, True, fcnt, message)[:2] == mic[:2]:
                    self._data_rates = list(dict.fromkeys([rate, *self._data_rates]))
                    return True
        return is_ack and is_likeliest  # it answers a downlink that was not heard

    def _is_signed_down(self, payload: bytes, fcnt: int, is_ack: bool, is_likeliest: bool) -> bool:
        answered = range(1)
        if self.keys.is_1_1 and is_ack:
            last = self._counters.get("up", 0)
            answered = range(last, last + (_MOST_MISSED_UPLINKS if is_likeliest else 1))
        return any(
            self._code(
                self.keys.serving, struct.pack("<I", one % _WRAP), False, fcnt, payload[:-4]
            ).startswith(payload[-4:])
            for one in answered
        )

    def _code(self, key: bytes, extra: bytes, is_uplink: bool, fcnt: int, message: bytes) -> bytes:
        return aes_cmac(
            key, self._block(_MIC, extra, is_uplink, fcnt, len(message) % 256) + message
        )

    def _block(self, kind: int, extra: bytes, is_uplink: bool, fcnt: int, last: int) -> bytes:
        return _BLOCK.pack(kind, extra, not is_uplink, self.address, fcnt, last)
