# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole bursts out through SoapySDR, now or at a time on the device's clock."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _core
from .device import WAIT_SECONDS, FrontEnd, RadioError, Samples
from .soapy import SoapyChain, SoapySDR

# Zeros after each burst push its last samples through the device's filters.
TAIL_SECONDS = 0.001

_AMPLITUDE = np.float32(0.7)  # interpolation overshoots, and would clip at full scale
_PIECE_SAMPLES = 1 << 15
_BUFFERED_SECONDS = 0.3  # how long a device that does not report may still hold samples
_PATIENCE_SECONDS = 3.0


class SoapyTransmitter(SoapyChain):
    default_gain_share = 0.5

    def __init__(self, device: Any, name: str, front_end: FrontEnd) -> None:
        super().__init__(device, name, SoapySDR.SOAPY_SDR_TX, front_end)
        with self._attempt("be set up"):
            self.has_clock: bool = device.hasHardwareTime()
            self.full_duplex: bool = device.getFullDuplex(*self._chain)
        self._unconfirmed_bursts = 0
        self._busy_until = 0.0  # on the host's monotonic clock

    def now_ns(self) -> int:
        with self._attempt("tell its time"):
            return int(self._device.getHardwareTime())

    def write(self, burst: _core.Burst, at_ns: int | None = None) -> None:
        """Hands a burst over. It may still be under way until `drain` returns."""
        lead_seconds = 0.0 if at_ns is None else (at_ns - self.now_ns()) / 1e9
        start = max(time.monotonic() + lead_seconds, self._busy_until)
        with self._attempt("transmit: is it unplugged?"):
            for piece, is_last in self._pieces(burst):
                self._write_piece(piece, at_ns, is_last, start)
                at_ns = None
        self._busy_until = max(start + burst.duration(), time.monotonic())
        self._unconfirmed_bursts += 1

    def drain(self) -> None:
        """Waits until all that was written is on the air. Closing sooner would cut it off."""
        deadline = self._busy_until + _BUFFERED_SECONDS
        unconfirmed, self._unconfirmed_bursts = self._unconfirmed_bursts, 0
        while unconfirmed and time.monotonic() < deadline:
            with self._attempt("transmit: is it unplugged?"):
                status = self._device.readStreamStatus(self._stream, round(WAIT_SECONDS * 1e6))
            if status.ret == 0:
                unconfirmed -= bool(status.flags & SoapySDR.SOAPY_SDR_END_BURST)
            else:
                self._check(status.ret)
        self._busy_until = 0.0

    def _check(self, code: int) -> None:
        if code == SoapySDR.SOAPY_SDR_TIME_ERROR:
            raise RadioError(f"{self.name} got a frame too late for its time, and dropped it")
        # A device with no clock knows no end of burst either, and runs dry after each one.
        if code == SoapySDR.SOAPY_SDR_UNDERFLOW and self.has_clock:
            raise RadioError(f"{self.name} ran out of samples within a frame: lower --rate")
        if code in (SoapySDR.SOAPY_SDR_STREAM_ERROR, SoapySDR.SOAPY_SDR_CORRUPTION):
            raise RadioError(f"{self.name} lost part of a frame: check its cable")
        time.sleep(0.005)  # some answers come at once

    def _pieces(self, burst: _core.Burst) -> Iterator[tuple[Samples, bool]]:
        total = burst.sample_count() + int(self.rate * TAIL_SECONDS)
        if not self.has_clock:  # SoapyHackRF sends only buffers that are full
            total += -total % max(self._device.getStreamMTU(self._stream), 1)
        for first in range(0, total, _PIECE_SAMPLES):
            count = min(_PIECE_SAMPLES, total - first)
            yield burst.render(first, count) * _AMPLITUDE, first + count == total

    def _write_piece(self, piece: Samples, at_ns: int | None, is_last: bool, start: float) -> None:
        deadline = max(start, time.monotonic()) + len(piece) / self.rate + _PATIENCE_SECONDS
        while len(piece):
            flags = SoapySDR.SOAPY_SDR_END_BURST if is_last else 0
            flags |= 0 if at_ns is None else SoapySDR.SOAPY_SDR_HAS_TIME
            taken = self._device.writeStream(
                self._stream, [piece], len(piece), flags, at_ns or 0, round(WAIT_SECONDS * 1e6)
            ).ret
            if taken > 0:
                piece, at_ns = piece[taken:], None
            elif taken not in (0, SoapySDR.SOAPY_SDR_TIMEOUT) or time.monotonic() > deadline:
                raise RuntimeError(SoapySDR.errToStr(taken))
