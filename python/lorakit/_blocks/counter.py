# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame error rate of a link, while it runs."""

import threading
import time
from collections import deque
from dataclasses import dataclass
from typing import Any

import pmt

from .._options import integer, number
from .message_sink import MessageSink

_MAX_WINDOW = 100_000
_MAX_UNDER_WAY = 4096


@dataclass
class _Sent:
    payload: bytes
    time: float
    delivered: bool = False


class error_counter(MessageSink):
    """Matches the payloads on the port `sent` with the good frames on the port `frames`.

    A payload counts as lost once a later one has arrived, or none has for `timeout` seconds, or
    the flowgraph has stopped. The frame error rate is that of the latest `window` payloads.
    """

    def __init__(self, window: int = 100, timeout: float = 2) -> None:
        super().__init__("error_counter")
        self._window = integer(window, "window")
        self._timeout = number(timeout, "timeout")
        if not 1 <= self._window <= _MAX_WINDOW:
            raise ValueError(f"window must be from 1 to {_MAX_WINDOW} frames")
        if self._timeout < 0:
            raise ValueError("timeout must be zero seconds or more")
        self._lock = threading.RLock()
        self._latest: deque[_Sent] = deque(maxlen=self._window + _MAX_UNDER_WAY)
        self._sent = self._delivered = 0
        self._delivery_time = 0.0
        self._running = False
        self._listen("sent", self._on_sent)
        self._listen("frames", self._on_frame)

    def start(self) -> bool:
        self._running = True
        return super().start()

    def stop(self) -> bool:
        self._running = False
        return True

    def sent(self) -> int:
        self._catch_up()
        return self._sent

    def delivered(self) -> int:
        self._catch_up()
        return self._delivered

    def fer(self) -> float:
        """The share that was lost, 0 to 1. It is 0 until one is lost or delivered."""
        lost, count = self._recent()
        return lost / max(count, 1)

    def summary(self) -> str:
        lost, count = self._recent()
        return (
            f"{self._delivered} of {self._sent} delivered; "
            f"FER {lost / max(count, 1):.1%} in the last {count}"
        )

    def _recent(self) -> tuple[int, int]:
        self._catch_up()
        with self._lock:
            settled = list(self._latest)
            # While frames keep coming, a receiver that lags has not lost those it has yet to reach.
            since = time.monotonic() - self._timeout
            while self._running and settled and not settled[-1].delivered:
                if max(settled[-1].time, self._delivery_time) < since:
                    break
                settled.pop()
            outcomes = [one.delivered for one in settled[-self._window :]]
        return outcomes.count(False), len(outcomes)

    def _catch_up(self) -> None:
        # GNU Radio ends this block's thread when the first block that feeds it is done, and the
        # source of the payloads is done long before the receiver.
        if not self._running:
            with self._lock:
                self._read_sent()
                for message in self._unread("frames"):
                    self._on_frame(message)

    def _read_sent(self) -> None:
        for message in self._unread("sent"):
            self._on_sent(message)

    def _on_sent(self, message: Any) -> None:
        if (payload := self._payload(message)) is not None:
            with self._lock:
                self._latest.append(_Sent(payload, time.monotonic()))
                self._sent += 1

    def _on_frame(self, message: Any) -> None:
        payload = self._payload(message)
        if _failed_crc(message):
            return
        with self._lock:
            self._read_sent()  # the ports are read in no set order
            equal = [one for one in self._latest if one.payload == payload and not one.delivered]
            if equal:
                # Of equal payloads, one that is overdue is the least likely to be this one.
                self._delivery_time = time.monotonic()
                since = self._delivery_time - self._timeout
                next((one for one in equal if one.time >= since), equal[-1]).delivered = True
                self._delivered += 1


def _failed_crc(message: Any) -> bool:
    metadata = pmt.car(message) if pmt.is_pair(message) else pmt.PMT_NIL
    return pmt.is_dict(metadata) and pmt.eq(
        pmt.dict_ref(metadata, pmt.intern("crc"), pmt.PMT_NIL), pmt.intern("bad")
    )
