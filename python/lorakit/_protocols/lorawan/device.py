# SPDX-License-Identifier: GPL-3.0-or-later
"""A LoRaWAN device of the key file: its joins, and the sessions that they start."""

from __future__ import annotations

import struct
from typing import TYPE_CHECKING

from .._base import Fields, known
from .._ciphers import aes_cmac, aes_encrypt
from .mac import FREQUENCY_STEP_HZ
from .session import Session, SessionKeys

if TYPE_CHECKING:
    from .._keys import Entry

_KEYS_1_1 = ("f_nwk_s_int_key", "s_nwk_s_int_key", "nwk_s_enc_key")
KEY_FIELDS = (
    *("name", "dev_eui", "join_eui", "app_key", "nwk_key"),
    *("dev_addr", "nwk_s_key", "app_s_key", *_KEYS_1_1),
)
REQUEST_FIELDS = ("join_eui", "dev_nonce", "rejoin_type", "rj_count")
_PLAIN_JOIN = 0xFF  # in place of a rejoin's type
_MOST_ACCEPT_SECONDS = 15  # an accept comes 5 or 6 s after the end of its request


class Device:
    def __init__(self, entry: Entry) -> None:
        eui, join_eui = entry.optional("dev_eui", 8), entry.optional("join_eui", 8)
        self.owner = known(name=entry.text("name"), dev_eui=eui and eui.hex())
        self._app_key = entry.optional("app_key", 16)
        self._root_key = entry.optional("nwk_key", 16) or self._app_key
        self._eui = entry.binary("dev_eui", 8)[::-1] if self._root_key else b""
        self._request = known(join_eui=join_eui and join_eui.hex())
        self._request_seconds: float | None = None
        self._is_answered = False
        self._accept = b""
        self._given = [_given_session(entry, self.owner)] if "dev_addr" in entry else []
        self._joined: list[Session] = []  # the latest first
        if not self._root_key and not self._given:
            entry.refuse("give dev_eui and app_key, or dev_addr, nwk_s_key and app_s_key")

    @property
    def sessions(self) -> list[Session]:
        return self._joined + self._given

    def expect_accept(self, request: Fields, seconds: float | None) -> None:
        latest = {name: request[name] for name in REQUEST_FIELDS if name in request}
        self._request = known(join_eui=self._request.get("join_eui")) | latest
        self._request_seconds, self._is_answered = seconds, False

    def is_request_signed(self, payload: bytes, own: Fields) -> bool | None:
        if not self._root_key:
            return None
        if own["type"] == "join_request":
            keys = [self._root_key]
        elif own["rejoin_type"] == 1:
            keys = [self._join_server_key(0x06)]
        else:
            keys = [session.keys.serving for session in self.sessions]
        return (
            any(aes_cmac(key, payload[:-4])[:4] == payload[-4:] for key in keys) if keys else None
        )

    def read_accept(self, payload: bytes, seconds: float | None) -> Fields | None:
        """The fields of a join accept, if it is for this device. Its session then begins."""
        if not self._root_key:
            return None
        is_rejoin = "rejoin_type" in self._request
        key = self._join_server_key(0x05) if is_rejoin else self._root_key
        plain = aes_encrypt(key, payload[1:])  # the network encrypts by decrypting
        accept, mic = plain[:-4], plain[-4:]
        is_1_1 = bool(accept[10] & 0x80)
        nonce, join_eui = self._request_bytes()
        if is_1_1:
            kind = bytes([self._request.get("rejoin_type", _PLAIN_JOIN)])
            key, covered = self._join_server_key(0x06), kind + join_eui + nonce
        else:
            key, covered = self._root_key, b""
        if aes_cmac(key, covered + payload[:1] + accept)[:4] != mic:
            return None
        is_repeat = self._is_answered and payload == self._accept
        # The MIC of 1.0 does not cover the request, so this may answer one that was not heard.
        is_sure = is_1_1 or is_repeat or (not self._is_answered and self._is_in_time(seconds))
        if nonce and not is_repeat:
            self._begin(accept, is_1_1).is_doubtful = not is_sure
        self._accept, self._is_answered = payload, True
        return self.owner | (self._request if is_sure else {}) | _accept_fields(accept)

    def _is_in_time(self, seconds: float | None) -> bool:
        if seconds is None or self._request_seconds is None:
            return True
        return abs(seconds - self._request_seconds) <= _MOST_ACCEPT_SECONDS

    def _request_bytes(self) -> tuple[bytes, bytes]:
        nonce = self._request.get("dev_nonce", self._request.get("rj_count"))
        join_eui = bytes.fromhex(self._request.get("join_eui", ""))[::-1]
        return b"" if nonce is None else nonce.to_bytes(2, "little"), join_eui

    def _begin(self, accept: bytes, is_1_1: bool) -> Session:
        nonce, join_eui = self._request_bytes()
        root, seed = (
            self._root_key or b"",
            accept[:3] + (join_eui if is_1_1 else accept[3:6]) + nonce,
        )
        if is_1_1:
            forwarding, serving, network = (_derive(root, kind, seed) for kind in (1, 3, 4))
            application = self._app_key and _derive(self._app_key, 2, seed)
        else:
            forwarding = serving = network = _derive(root, 1, seed)
            application = _derive(root, 2, seed)
        keys = SessionKeys(forwarding, serving, network, application, is_1_1)
        session = Session(int.from_bytes(accept[6:10], "little"), keys, self.owner)
        self._joined = [session, *self._joined[:1]]  # a device that missed this keeps the last
        return session

    def _join_server_key(self, kind: int) -> bytes:
        return _derive(self._root_key or b"", kind, self._eui)


def _derive(key: bytes, kind: int, seed: bytes) -> bytes:
    return aes_encrypt(key, (bytes([kind]) + seed).ljust(16, b"\0"))


def _given_session(entry: Entry, owner: Fields) -> Session:
    is_1_1 = any(field in entry for field in _KEYS_1_1)
    fields = _KEYS_1_1 if is_1_1 else ("nwk_s_key",) * 3
    forwarding, serving, network = (entry.binary(field, 16) for field in fields)
    is_1_1 = is_1_1 and forwarding != serving  # servers show a 1.0 key under all three names
    keys = SessionKeys(forwarding, serving, network, entry.optional("app_s_key", 16), is_1_1)
    return Session(int.from_bytes(entry.binary("dev_addr", 4), "big"), keys, owner)


def _accept_fields(accept: bytes) -> Fields:
    """
    | JoinNonce: 3 bytes | NetID: 3 | DevAddr: 4 | settings: 1 | delay: 1 | CFList: 0 or 16 |

    settings:  | is 1.1: 1 bit | RX1 data rate offset: 3 | RX2 data rate: 4 |
    """
    fields: Fields = {
        "join_nonce": int.from_bytes(accept[:3], "little"),
        "net_id": accept[3:6][::-1].hex(),
        "dev_addr": accept[6:10][::-1].hex(),
        "version": "1.1" if accept[10] & 0x80 else "1.0",
        "rx1_dr_offset": accept[10] >> 4 & 0x07,
        "rx2_data_rate": accept[10] & 0x0F,
        "rx_delay": accept[11] & 0x0F or 1,
    }
    channels = accept[12:]
    if channels and channels[-1] == 0:
        steps = (int.from_bytes(channels[at : at + 3], "little") for at in range(0, 15, 3))
        fields["frequencies"] = [step * FREQUENCY_STEP_HZ for step in steps if step]
    elif channels:
        fields["ch_masks"] = list(struct.unpack_from("<6H", channels))
    return fields
