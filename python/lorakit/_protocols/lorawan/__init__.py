# SPDX-License-Identifier: GPL-3.0-or-later
"""LoRaWAN 1.0 and 1.1, with the keys of the user's own devices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .._base import Fields, Protocol, Reading, Sighting, is_installed, known, printable, seconds_of
from . import header, mac
from .device import KEY_FIELDS, REQUEST_FIELDS, Device
from .session import Session

if TYPE_CHECKING:
    from .._keys import Entry


class LoRaWan(Protocol):
    sync_word = 0x34
    key_fields = KEY_FIELDS
    compose_options = ("use", "fcnt", "fport", "confirmed")

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._devices = [Device(entry) for entry in entries]
        self._by_eui = {device.owner.get("dev_eui"): device for device in self._devices}
        self._index_sessions()
        self._composed = 0

    def expects(self, frame: Mapping[str, Any]) -> bool:
        is_fast = frame.get("sf") in (5, 6) and frame.get("sync_word") == 0x12
        return is_fast or super().expects(frame)

    def read(self, payload: bytes, frame: Mapping[str, Any], is_expected: bool) -> Reading | None:
        if not (is_expected or self._devices) or not (own := header.parse(payload)):
            return None
        if self._devices and is_installed("cryptography"):
            if own["type"] == "join_accept":
                own |= self._accept(payload, seconds_of(frame))
            elif "dev_eui" in own:
                own |= self._request(payload, own, seconds_of(frame))
            elif "dev_addr" in own:
                own |= self._data(payload, own)
        if own.get("fopts") and "mic_ok" not in own:
            commands = mac.commands(bytes.fromhex(own["fopts"]), own["type"].endswith("up"))
            if commands[-1]["name"] != mac.UNKNOWN:  # or they are encrypted, as in 1.1
                own["mac"] = commands
        text = printable(bytes.fromhex(own.get("plaintext", ""))) if own.get("fport") else None
        return Reading(own, own.get("mic_ok", False), text)

    def _request(self, payload: bytes, own: Fields, seconds: float | None) -> Fields:
        if device := self._by_eui.get(own["dev_eui"]):
            is_signed = device.is_request_signed(payload, own)
            if is_signed is not False:
                device.expect_accept(own, seconds)
            return device.owner | known(mic_ok=is_signed)
        # Firmware and consoles differ on the order of an EUI's bytes, a common cause of no join.
        device = self._by_eui.get(bytes.fromhex(own["dev_eui"])[::-1].hex())
        return known(name=device.owner.get("name"), dev_eui_reversed=True) if device else {}

    def _accept(self, payload: bytes, seconds: float | None) -> Fields:
        for device in self._devices:
            if fields := device.read_accept(payload, seconds):
                self._index_sessions()
                return fields | {"mic_ok": True}
        return {}

    def _index_sessions(self) -> None:
        self._sessions: dict[str, list[Session]] = {}
        for session in (session for device in self._devices for session in device.sessions):
            self._sessions.setdefault(f"{session.address:08x}", []).append(session)

    def _data(self, payload: bytes, own: Fields) -> Fields:
        sessions = self._sessions.get(own["dev_addr"], [])
        for session in sessions:
            if (fcnt := session.verify(payload, own)) is not None:
                return session.owner | _contents(session, payload, own, fcnt)
        if sessions and sessions[0].can_judge(own):
            return sessions[0].owner | {"mic_ok": False}
        return {}

    def recall(self, node: str, memory: Fields) -> None:
        if (device := self._by_eui.get(node)) and is_installed("cryptography"):
            device.expect_accept(memory["request"], None)
            if device.read_accept(bytes.fromhex(memory["accept"]), None):
                for session in device.sessions[:1]:
                    session.is_doubtful = True  # it may have joined again since
                    self._sessions.setdefault(f"{session.address:08x}", []).insert(0, session)

    @staticmethod
    def words(own: Fields) -> tuple[str, str]:
        labels = {"dev_addr": "DevAddr", "dev_eui": "DevEUI", "fcnt": "FCnt", "fport": "FPort"}
        if "dev_addr" in own:
            del labels["dev_eui"]
        parts = [own["name"]] if "name" in own else []
        parts.append(own["type"].replace("_", " "))
        parts += [
            f"{label} {own[key]}" for key, label in labels.items() if own.get(key) is not None
        ]
        parts += ["ACK"] * bool(own.get("ack")) + ["BAD MIC"] * (own.get("mic_ok") is False)
        said = [command["name"] for command in own.get("mac", [])]
        if own.get("fport") and not printable(bytes.fromhex(own.get("plaintext", ""))):
            said.append(own.get("plaintext", ""))
        return f"LoRaWAN {', '.join(parts)}", " ".join(said).strip()

    @staticmethod
    def sighting(own: Fields, frame: Mapping[str, Any]) -> Sighting | None:
        if not (node := own.get("dev_eui") or own.get("dev_addr")):
            return None
        memory = None
        if own["type"] == "join_accept" and ("dev_nonce" in own or "rj_count" in own):
            request = {name: own[name] for name in REQUEST_FIELDS if name in own}
            memory = {"request": request, "accept": frame["payload"]}
        status = [one for one in own.get("mac", []) if one["name"] == "DevStatusAns"]
        return Sighting(
            node,
            own.get("name"),
            is_relayed=own["type"].endswith(("down", "accept")),
            telemetry={"battery": status[0]["battery"]} if status else None,
            memory=memory,
        )

    def compose(  # type: ignore[override]
        self,
        payload: bytes,
        *,
        use: str | None = None,
        fcnt: int = 0,
        fport: int = 1,
        confirmed: bool = False,
    ) -> bytes:
        """`fcnt` is that of the first uplink, and each later one counts on from it."""
        fcnt, self._composed = fcnt + self._composed, self._composed + 1
        if not 0 <= fcnt < 1 << 32 or not 0 <= fport <= 255:
            raise ValueError("--fcnt is 0 to 4294967295, and --fport is 0 to 255")
        kind = header.TYPES.index("confirmed_up" if confirmed else "unconfirmed_up")
        return self._session_to_send(use).uplink(kind << 5, fcnt, fport, payload)

    def _session_to_send(self, name: str | None) -> Session:
        devices = [one for one in self._devices if name in (None, one.owner.get("name"))]
        if not self._devices:
            raise ValueError("an uplink needs a [[lorawan]] device: give --keys FILE")
        if len(devices) != 1:
            names = ", ".join(one.owner.get("name", "(no name)") for one in self._devices[:20])
            raise ValueError(f"--use must name one LoRaWAN device of the key file: {names}")
        if not devices[0].sessions:
            raise ValueError(
                "an uplink needs a session: add dev_addr, nwk_s_key and app_s_key to the key file, "
                "or give --joined FILE with the frames of the device's join"
            )
        if devices[0].sessions[0].keys.is_1_1:
            raise ValueError("only uplinks of LoRaWAN 1.0 can be built, and this session is of 1.1")
        return devices[0].sessions[0]


def _contents(session: Session, payload: bytes, own: Fields, fcnt: int) -> Fields:
    is_uplink, fport = own["type"].endswith("up"), own["fport"]
    options = bytes.fromhex(own["fopts"])
    commands = session.decrypt_options(options, fcnt, is_uplink, fport)
    plaintext = None
    if fport is not None:
        plaintext = session.decrypt(payload[9 + len(options) : -4], fcnt, is_uplink, fport)
    if fport == 0:
        commands = plaintext or b""
    return known(
        fcnt=fcnt,
        mic_ok=True,
        plaintext=None if plaintext is None else plaintext.hex(),
        mac=mac.commands(commands, is_uplink) or None,
    )


PROTOCOL = LoRaWan
