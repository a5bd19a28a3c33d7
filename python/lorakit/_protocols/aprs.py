# SPDX-License-Identifier: GPL-3.0-or-later
"""LoRa-APRS: | 3C FF 01 | SOURCE>DESTINATION,PATH: | information, as APRS 1.0.1 has it |"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ._base import (
    Fields,
    Protocol,
    Reading,
    Sighting,
    known,
    lenient_text,
    listed,
    place,
    relay_words,
)

_PREFIX = b"<\xff\x01"
_CALL = r"[\w/.-]{1,16}"
_LINE = rf"(?sa)({_CALL})>({_CALL})(,[\w/.,* -]*|):(.*)"
_PLAIN_POSITION = r"(?sa)(\d\d)([\d ]{2}\.[\d ]{2})([NS])(.)(\d{3})([\d ]{2}\.[\d ]{2})([EW])(.)"
_COMPRESSED_POSITION = r"(?s)([/\\A-Za-j])([!-{]{4})([!-{]{4})(.)(.{3})"
_GENERIC_HOP = r"(WIDE|TRACE|RELAY)[\d-]*\*?"
_FOOT_METRES, _KNOT_KMH, _MPH_KMH = 0.3048, 1.852, 1.609344


class Aprs(Protocol):
    sync_word = 0x12

    def read(self, payload: bytes, frame: Mapping[str, Any], is_expected: bool) -> Reading | None:
        if not payload.startswith(_PREFIX):
            return None
        return _line(lenient_text(payload[len(_PREFIX) :]).rstrip("\0\r\n"))

    @staticmethod
    def words(own: Fields) -> tuple[str, str]:
        to = f" to {own['addressee']}" if "addressee" in own else ""
        route = relay_words(own["hops"]) if own["hops"] else ""
        parts = [own["type"].replace("_", " "), own.get("name"), listed(own.get("weather", {}))]
        what = "" if own["type"] == "message" else " ".join(filter(None, parts))
        return f"APRS {own['source']}{to}{route}", what

    @staticmethod
    def sighting(own: Fields, frame: Mapping[str, Any]) -> Sighting:
        return Sighting(
            own["source"],
            hops=own["hops"],
            is_relayed=bool(own["hops"]),
            is_at_position=own["type"] == "position",
            telemetry=own.get("weather"),
        )


def _line(line: str) -> Reading | None:
    if not (match := re.fullmatch(_LINE, line)):
        return None
    source, destination, hops, information = match.groups()
    path = hops.replace(",", " ").split()
    own = {"source": source, "destination": destination, "path": path, "hops": _hops(path)}
    reading = _information(information, destination)
    reading = reading or Reading({"type": "other"}, text=information)
    return reading._replace(fields=own | reading.fields, is_proven=True)


def _hops(path: list[str]) -> int:
    """A star marks the last hop that was used. A digipeater may add its call to the alias."""
    used = path[: max((at + 1 for at, hop in enumerate(path) if hop.endswith("*")), default=0)]
    return sum(not re.fullmatch(_GENERIC_HOP, hop) for hop in used) or min(len(used), 1)


def _information(text: str, destination: str) -> Reading | None:
    kind, rest = text[:1], text[1:]
    if kind in ("!", "=", "/", "@"):
        return position_report(rest[7:] if kind in "/@" else rest)  # after the time, if any
    if kind in ("`", "'"):
        return _mic_e(destination, rest)
    if match := re.match(r"(?s);(.{9})[*_].{7}|\)([^!_]{3,9})[!_]", text):
        found = position_report(text[match.end() :])
        thing = {"type": "object" if match[1] else "item", "name": (match[1] or match[2]).strip()}
        return found and found._replace(fields=found.fields | thing)
    if match := re.fullmatch(r"(?s):(.{9}):(.*)", text):
        return message(match[2], addressee=match[1].strip())
    if kind == ">":
        return Reading({"type": "status"}, text=re.sub(r"^\d{6}z", "", rest))
    if text.startswith("T#"):
        return Reading({"type": "telemetry"}, text=text[2:])
    if kind == "}" and (inner := re.fullmatch(_LINE, rest)):  # from the internet, by a gateway
        carried = _information(inner[4], inner[2]) or Reading({}, text=inner[4])
        return carried._replace(fields=carried.fields | {"type": "third_party", "name": inner[1]})
    return None


def message(text: str, **own: Any) -> Reading:
    if match := re.fullmatch(r"(ack|rej)(\w{1,5})(\}\w*)?", text):
        return Reading(own | {"type": match[1], "message_id": match[2]})
    if match := re.fullmatch(r"(?s)(.*)\{(\w{1,5})(\}\w*)?", text):
        text, own["message_id"] = match[1], match[2]
    return Reading(own | {"type": "message"}, text=text)


def position_report(text: str) -> Reading | None:
    """A position in plain or compressed form, its symbol, and the comment after them."""
    own: Fields = {"type": "position"}
    if match := re.match(_PLAIN_POSITION, text):
        north, east = _degrees(*match.group(1, 2, 3)), _degrees(*match.group(5, 6, 7))
        own["symbol"], comment = match[4] + match[8], text[match.end() :]
        if motion := re.match(r"(?a)([\d. ]{3})/([\d. ]{3})", comment):
            comment = comment[motion.end() :]
            if motion[1].isdigit() and motion[2].isdigit():
                own |= _motion(int(motion[1]), int(motion[2]))
    elif match := re.match(_COMPRESSED_POSITION, text):
        north, east = 90 - _base91(match[2]) / 380926, _base91(match[3]) / 190463 - 180
        own["symbol"], comment = match[1] + match[4], text[match.end() :]
        own |= _compressed_extra(match[5])
    else:
        return None
    if own["symbol"].endswith("_"):
        own["weather"], comment = _weather(comment, own.pop("course", None), own.pop("speed", None))
    if feet := re.search(r"(?a)/A=(-\d{5}|\d{5,6})", comment):
        own["altitude"] = round(int(feet[1]) * _FOOT_METRES, 1)
        comment = comment[: feet.start()] + comment[feet.end() :]
    return Reading(own, text=comment.strip(), position=place(north, east))


def _degrees(whole: str, minutes: str, side: str) -> float:
    """Spaces hide the last digits on purpose. 60 minutes come from rounding; more is no place."""
    value = float(minutes.replace(" ", "0"))
    return (int(whole) + value / 60 if value <= 60 else 999) * (-1 if side in "SW" else 1)


def _base91(digits: str) -> int:
    return sum((ord(digit) - 33) * 91**power for power, digit in enumerate(reversed(digits)))


def _motion(course: int, knots: float) -> Fields:
    return {"course": course, "speed": round(knots * _KNOT_KMH, 1)}


def _compressed_extra(extra: str) -> Fields:
    first, second, kind = (ord(character) - 33 for character in extra)
    if not (0 <= first < 90 and 0 <= second <= 90):
        return {}
    if kind & 0x18 == 0x10:  # the fix came from a GGA sentence, which has the altitude
        return {"altitude": round(1.002 ** (first * 91 + second) * _FOOT_METRES, 1)}
    return _motion(first * 4, 1.08**second - 1)


def _weather(text: str, wind_direction: int | None, speed: float | None) -> tuple[Fields, str]:
    """Metric readings, and the rest of the comment. The speed was taken for knots, but is mph."""
    data = re.match(r"(?a)(?:[grpPsLlt][-\d. ]{3}|h[\d. ]{2}|b[\d. ]{5})*", text)
    end = data.end() if data else 0
    value = {key: int(digits) for key, digits in re.findall(r"(?a)([gthb])(-?\d+)", text[:end])}
    weather = known(
        temperature=round((value["t"] - 32) / 1.8, 1) if "t" in value else None,
        humidity=(value["h"] or 100) if "h" in value else None,
        pressure=value["b"] / 10 if "b" in value else None,
        wind_direction=wind_direction,
        wind_speed=None if speed is None else round(speed / _KNOT_KMH * _MPH_KMH, 1),
        wind_gust=round(value["g"] * _MPH_KMH, 1) if "g" in value else None,
    )
    return weather, text[end:]


def _mic_e(destination: str, text: str) -> Reading | None:
    """The destination holds the latitude, and in its last three letters north, +100 and west."""
    if not re.match(r"[0-9A-LP-Z]{3}[0-9LP-Z]{3}", destination):
        return None
    if not re.match(r"(?s)[\x1c-\x7f]{6}..", text):
        return None
    digits = destination[:6].translate(
        str.maketrans("ABCDEFGHIJPQRSTUVWXYKLZ", "0123456789" * 2 + "000")
    )
    is_north, is_far, is_west = (letter >= "P" for letter in destination[3:6])
    north = _degrees(digits[:2], f"{digits[2:4]}.{digits[4:]}", "N" if is_north else "S")
    degrees, minutes, hundredths, tens, mixed, units = (ord(one) - 28 for one in text[:6])
    degrees += 100 * is_far
    degrees -= 190 if degrees >= 190 else 80 if degrees >= 180 else 0
    east = (degrees + (minutes % 60 + hundredths / 100) / 60) * (-1 if is_west else 1)
    own: Fields = {"type": "position", "symbol": text[7] + text[6]}
    own |= _motion((mixed % 10 * 100 + units) % 400, (tens * 10 + mixed // 10) % 800)
    comment = text[8:]
    if height := re.match(r"[>\]`']?([!-{]{3})\}", comment):
        own, comment = own | {"altitude": _base91(height[1]) - 10_000}, comment[height.end() :]
    return Reading(own, text=comment.strip(), position=place(north, east))


PROTOCOL = Aprs
