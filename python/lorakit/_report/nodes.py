# SPDX-License-Identifier: GPL-3.0-or-later
"""A row for each node, made from the frames' JSON alone, so that it can be saved and taken up."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._protocols import (
    MOST_NODES,
    Fields,
    Sighting,
    known,
    protocol_class,
    protocol_of,
    seconds_of,
)
from . import exchanges
from .exchanges import Exchanges

_STATE_VERSION = 1
_HOUR_SECONDS = 3600
_MOST_DISORDER_SECONDS = 30  # a frame that is earlier than this belongs to another stream


@dataclass
class _Node:
    protocol: str
    id: str
    first: str | float | None = None
    last: str | float | None = None
    last_seconds: float = 0.0
    frames: int = 0
    sent: int = 0  # the frames from its own radio, to which the SNR and the airtime belong
    snr_count: int = 0
    snr_sum: float = 0.0
    airtime: float = 0.0
    hour: int = 0
    hour_airtime: float = 0.0
    most_hour_airtime: float = 0.0
    alias: str | None = None
    latest: Fields = field(default_factory=dict)  # what goes into its row as it is
    memory: Fields = field(default_factory=dict)
    ledger: Fields = field(default_factory=dict)  # of a LoRaWAN device's exchanges


class Nodes:
    """Holds up to MOST_NODES, and drops the one that has been silent longest to make room."""

    def __init__(self, state: Mapping[str, Any] | None = None) -> None:
        self._nodes: OrderedDict[str, _Node] = OrderedDict()  # the latest heard is last
        self._aliases: dict[str, str] = {}
        self._exchanges = Exchanges()
        self._span: list[float] = []  # the start and the end of the time watched
        self._offset = 0.0  # of a stream that has no UTC, and follows another
        self._file: str | None = None
        self.dropped = 0
        self.least_watched = 0.0  # seconds: a recording's length, which its frames do not tell
        if state is not None:
            self._restore(state)

    def add(self, frame: Mapping[str, Any]) -> str | None:
        """Takes a frame's JSON, and returns the key of the node that it tells of."""
        seconds = self._seconds(frame)
        self._cover(seconds, seconds + (frame.get("duration") or 0))
        if (protocol := protocol_of(frame)) is None:
            return None
        sighting = protocol_class(protocol).sighting(frame[protocol], frame)
        if protocol == "lorawan" and sighting is None:
            self._exchanges.add_unread(frame, seconds, self._ledger)
        if sighting is None:
            return None
        key, node = self._node(protocol, sighting)
        _count(node, frame, seconds, sighting)
        _learn(node, frame, sighting)
        if protocol == "lorawan":
            self._exchanges.add(key, node.ledger, frame, seconds)
        return key

    def rows(self) -> list[Fields]:
        """The latest heard comes first."""
        return [self._row(key) for key in reversed(self._nodes)]

    def row(self, key: str) -> Fields | None:
        return self._row(key) if key in self._nodes else None

    def _row(self, key: str) -> Fields:
        node = self._nodes[key]
        watched = max(self._span[1] - self._span[0], self.least_watched)
        peak = node.most_hour_airtime / _HOUR_SECONDS if watched > _HOUR_SECONDS else None
        return known(
            key=key,
            protocol=node.protocol,
            id=node.id,
            frames=node.frames,
            sent=node.sent,
            first=node.first,
            last=node.last,
            snr=round(node.snr_sum / node.snr_count, 1) if node.snr_count else None,
            airtime=round(node.airtime, 4),
            duty_cycle=round(100 * node.airtime / watched, 4) if watched else None,
            duty_cycle_peak=None if peak is None else round(100 * peak, 4),
            **node.latest,
            **exchanges.figures(node.ledger),
            problems=self._exchanges.problems(node.ledger),
        )

    def forget(self, before: float) -> None:
        """Drops the nodes that have been silent since this POSIX time. Those with no UTC stay."""
        for key, node in list(self._nodes.items()):
            if isinstance(node.last, str) and node.last_seconds < before:
                self._remove(key)

    def memories(self) -> Iterator[tuple[str, str, Fields]]:
        return ((one.protocol, one.id, one.memory) for one in self._nodes.values() if one.memory)

    def state(self) -> Fields:
        """Ready for JSON, with no secret. Write it out before the next `add` changes it."""
        return {
            "version": _STATE_VERSION,
            "nodes": [vars(node) for node in self._nodes.values()],
            "exchanges": vars(self._exchanges),
            "clock": [self._span, self._offset, self._file],
            "dropped": self.dropped,
        }

    def _restore(self, state: Mapping[str, Any]) -> None:
        try:
            if state["version"] != _STATE_VERSION:
                raise ValueError
            for node in (_Node(**saved) for saved in state["nodes"]):
                self._insert(f"{node.protocol}/{node.id}", node)
            self._exchanges = Exchanges(**state["exchanges"])
            self._span, self._offset, self._file = state["clock"]
            self.dropped = state["dropped"]
        except (KeyError, TypeError, ValueError):
            raise ValueError("the saved table of nodes is damaged, or of another version") from None

    def _cover(self, start: float, end: float) -> None:
        first, last = self._span or (start, end)
        self._span = [min(first, start), max(last, end)]

    def _seconds(self, frame: Mapping[str, Any]) -> float:
        seconds = seconds_of(frame) or 0.0
        if frame.get("utc"):
            return seconds
        end = self._span[1] if self._span else 0.0
        if frame.get("file") != self._file or self._offset + seconds < end - _MOST_DISORDER_SECONDS:
            self._offset, self._file = end, frame.get("file")
        return self._offset + seconds

    def _ledger(self, key: str) -> Fields:
        return self._nodes[key].ledger if key in self._nodes else {}

    def _node(self, protocol: str, sighting: Sighting) -> tuple[str, _Node]:
        key = f"{protocol}/{sighting.id}"
        key = self._aliases.get(key, key)
        alias = (
            f"{protocol}/{sighting.alias}" if sighting.alias not in (None, sighting.id) else None
        )
        node = self._remove(key) or self._remove(alias) or _Node(protocol, sighting.id)
        node.id, node.alias = key.partition("/")[2], alias or node.alias
        self._insert(key, node)
        if len(self._nodes) > MOST_NODES:
            self._remove(next(iter(self._nodes)))
            self.dropped += 1
        return key, node

    def _insert(self, key: str, node: _Node) -> None:
        self._nodes[key] = node
        if node.alias:
            self._aliases[node.alias] = key

    def _remove(self, key: str | None) -> _Node | None:
        node = self._nodes.pop(key or "", None)
        if node and node.alias and self._aliases.get(node.alias) == key:
            del self._aliases[node.alias]
        return node


def _count(node: _Node, frame: Mapping[str, Any], seconds: float, sighting: Sighting) -> None:
    node.frames += 1
    node.last, node.last_seconds = frame.get("utc") or frame.get("time"), seconds
    if node.first is None:
        node.first = node.last
    if sighting.is_relayed:
        return
    node.sent += 1
    if frame.get("snr") is not None:
        node.snr_count += 1
        node.snr_sum += frame["snr"]
        node.latest["snr_last"] = round(frame["snr"], 1)
    if (hour := int(seconds // _HOUR_SECONDS)) != node.hour:
        node.hour, node.hour_airtime = hour, 0.0
    duration = frame.get("duration") or 0.0
    node.airtime += duration
    node.hour_airtime += duration
    node.most_hour_airtime = max(node.most_hour_airtime, node.hour_airtime)


def _learn(node: _Node, frame: Mapping[str, Any], sighting: Sighting) -> None:
    latest = node.latest
    if sighting.name:
        latest["name"] = sighting.name
    if sighting.hops is not None:
        latest["hops"] = min(sighting.hops, latest.get("hops", sighting.hops))
    if "latitude" in frame and sighting.is_at_position:
        latest["latitude"], latest["longitude"] = frame["latitude"], frame["longitude"]
    if "text" in frame:
        latest["text"] = frame["text"]
    if sighting.telemetry:
        latest["telemetry"] = {**latest.get("telemetry", {}), **sighting.telemetry}
    node.memory |= sighting.memory or {}
