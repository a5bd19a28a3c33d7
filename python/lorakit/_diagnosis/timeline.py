# SPDX-License-Identifier: GPL-3.0-or-later
"""Things that last a while, found by time, so that a long recording costs no more per frame."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Generic, Protocol, TypeVar


class Lasting(Protocol):
    @property
    def start(self) -> float: ...

    @property
    def end(self) -> float: ...


Item = TypeVar("Item", bound=Lasting)


class Timeline(Generic[Item]):
    def __init__(self, items: Iterable[Item] = ()) -> None:
        self._by_second: defaultdict[int, list[Item]] = defaultdict(list)
        for item in items:
            self.add(item)

    def add(self, item: Item) -> None:
        for second in _seconds(item.start, item.end):
            self._by_second[second].append(item)

    def near(self, other: Lasting) -> list[Item]:
        """All that overlap `other` or come within a second of it, and perhaps a few more."""
        seconds = _seconds(other.start - 1, other.end + 1)
        return list({id(one): one for s in seconds for one in self._by_second.get(s, ())}.values())


def _seconds(start: float, end: float) -> range:
    return range(math.floor(start), math.floor(end) + 1)
