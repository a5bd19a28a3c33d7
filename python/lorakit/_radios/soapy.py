# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios behind SoapySDR: opening one, setting it up, and receiving."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from .device import (
    NO_SAMPLES,
    READ_SECONDS,
    RTL_SDR_STEADY_RATE,
    WAIT_SECONDS,
    FrontEnd,
    Note,
    RadioError,
    Ranges,
    Reading,
    in_mega,
    within,
)

try:
    import SoapySDR
except ImportError:  # rtl_tcp works without it
    SoapySDR = None

# By driver key. A HackRF's narrowest filter is 1.75 MHz wide, so slower rates alias.
_STEADY_RATES = {"rtlsdr": (0.0, RTL_SDR_STEADY_RATE), "hackrf": (2e6, math.inf)}
# SoapyRTLSDR only counts what it was handed, and up to 0.3.3 it counts bytes as samples.
_UNTRUSTED_CLOCKS = {"rtlsdr"}
_BIAS_TEE_SETTINGS = ("biastee", "bias_tx", "biasT_ctrl", "biastee_rx")
_DEBIAN_MODULES = {"lime": "lms7"}

# An unplugged RTL-SDR reports no error: its reads just time out.
_WARN_AFTER_SECONDS = 2.0
_GIVE_UP_AFTER_SECONDS = 8.0


def open_device(name: str) -> Any:
    arguments = _parse_arguments(name)
    if SoapySDR is None:
        raise RadioError(
            "SoapySDR's Python module is missing: install python3-soapysdr (Debian) or "
            "soapysdr (conda), or use --device rtl_tcp://HOST:PORT"
        )
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    SoapySDR.setLogLevel(SoapySDR.SOAPY_SDR_WARNING)
    try:
        # As text: conda-forge's bindings take a dictionary for a list of devices.
        return SoapySDR.Device(",".join(f"{key}={value}" for key, value in arguments.items()))
    except RuntimeError as error:
        raise RadioError(_why_not_open(arguments["driver"], name, _one_line(error))) from None


def _parse_arguments(name: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in name.split(",") if item.strip()]
    arguments = {key.strip(): value.strip() for key, _, value in pairs}
    if pairs and not pairs[0][1] and pairs[0][0].replace("_", "").isalnum():
        arguments.setdefault("driver", pairs[0][0])  # "rtlsdr" is short for "driver=rtlsdr"
        del arguments[pairs[0][0]]
    # With no driver named, SoapySDR would broadcast a search on the network.
    if not arguments.get("driver") or not name.isprintable():
        raise ValueError(
            f"--device {name!r:.80} names no driver: write driver=rtlsdr, driver=uhd, "
            "driver=hackrf and so on, or rtl_tcp://HOST:PORT"
        )
    return arguments


def _why_not_open(driver: str, name: str, reason: str) -> str:
    installed = {d for module in SoapySDR.listModules() for d in SoapySDR.getLoaderResult(module)}
    if driver in installed:
        return (
            f"no radio opened for {name} ({reason}): check that it is plugged in, that no other "
            f"program has it, and what `SoapySDRUtil --find=driver={driver}` says"
        )
    others = ", ".join(sorted(installed)) or "none"
    return (
        f"no radio: SoapySDR has no driver {driver!r} (it has {others}): "
        f"install its module, on Debian soapysdr-module-{_DEBIAN_MODULES.get(driver, driver)}"
    )


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())


def _ranges(soapy_ranges: Any) -> Ranges:
    return sorted((part.minimum(), part.maximum()) for part in soapy_ranges)


class SoapyChain:
    """The settings that receiving and transmitting share, on the device's first channel."""

    default_gain_share = 0.6  # of the range

    def __init__(self, device: Any, name: str, direction: int, front_end: FrontEnd) -> None:
        self.name = name
        self.rate = 0.0
        self.gain: float | Literal["auto"] = 0.0
        self._device = device
        self._chain = (direction, 0)
        self._front_end = front_end
        self._stream: Any = None
        with self._attempt("be set up"):
            if device.getNumChannels(direction) == 0:
                action = "transmit" if direction == SoapySDR.SOAPY_SDR_TX else "receive"
                raise ValueError(f"{name} cannot {action}: choose another --device")
            self._driver = device.getDriverKey().lower()
            self._choose_antenna()

    def rates(self) -> Ranges:
        with self._attempt("list its rates"):
            offered = _ranges(self._device.getSampleRateRange(*self._chain))
        lowest, highest = _STEADY_RATES.get(self._driver, (0.0, math.inf))
        steady = [(max(low, lowest), min(high, highest)) for low, high in offered]
        return [(low, high) for low, high in steady if low <= high] or offered

    def set_rate(self, rate: float) -> float:
        with self._attempt(f"run at {rate / 1e6:g} MS/s; try {in_mega(self.rates())}"):
            self._device.setSampleRate(*self._chain, rate)
            self.rate = float(self._device.getSampleRate(*self._chain))
            if not self.rate > 0:
                raise RuntimeError("it reports no rate")
            # Some filters do not follow the rate by themselves.
            if 0 < self._device.getBandwidth(*self._chain) < 0.75 * self.rate:
                self._widen_filter()
        return self.rate

    def tune(self, center: float) -> float:
        device, ppm = self._device, self._front_end.ppm
        with self._attempt(f"tune to {center / 1e6:.9g} MHz"):
            reach = _ranges(device.getFrequencyRange(*self._chain))
            if reach and not within(center, reach):
                raise ValueError(
                    f"{self.name} tunes from {in_mega(reach)} MHz, not to {center:.0f} Hz"
                )
            corrects_itself = device.hasFrequencyCorrection(*self._chain)
            stretch = 1 if corrects_itself else 1 + ppm * 1e-6
            device.setFrequency(*self._chain, center / stretch)
            tuned = float(round(device.getFrequency(*self._chain) * stretch))
            # Last, because setFrequency clears the correction and getFrequency adds it in.
            if corrects_itself and ppm:
                whole = self._driver == "rtlsdr"  # it would truncate
                device.setFrequencyCorrection(*self._chain, round(ppm) if whole else ppm)
            self._set_gain()  # its range can depend on the band
        return tuned

    def start(self) -> None:
        with self._attempt("start its stream"):
            self._stream = self._device.setupStream(self._chain[0], SoapySDR.SOAPY_SDR_CF32, [0])
            if (code := self._device.activateStream(self._stream)) < 0:
                raise RuntimeError(SoapySDR.errToStr(code))

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):  # it may be unplugged
            if self._stream is not None:
                self._device.deactivateStream(self._stream)
                self._device.closeStream(self._stream)
        self._stream = self._device = None  # the last reference closes the device

    @contextlib.contextmanager
    def _attempt(self, action: str) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            raise RadioError(f"{self.name} could not {action} ({_one_line(error)})") from None

    def _choose_antenna(self) -> None:
        if (antenna := self._front_end.antenna) is None:
            return
        antennas = list(self._device.listAntennas(*self._chain))
        if antenna not in antennas:
            raise ValueError(f"{self.name} has no antenna {antenna!r}: use {', '.join(antennas)}")
        self._device.setAntenna(*self._chain, antenna)

    def _widen_filter(self) -> None:
        widths = _ranges(self._device.getBandwidthRange(*self._chain))
        if enough := [max(low, self.rate) for low, high in widths if high >= self.rate]:
            self._device.setBandwidth(*self._chain, enough[0])

    def _set_gain(self) -> None:
        device, gain = self._device, self._front_end.gain
        if device.hasGainMode(*self._chain):
            device.setGainMode(*self._chain, gain == "auto")
        elif gain == "auto":
            raise ValueError(f"{self.name} has no automatic gain: give --gain in dB")
        if gain == "auto":
            self.gain = gain
            return
        [(low, high)] = _ranges([device.getGainRange(*self._chain)])
        if gain is None:
            gain = round(low + self.default_gain_share * (high - low))
        elif low < high and not math.floor(low) <= gain <= math.ceil(high):
            raise ValueError(f"the gain of {self.name} is {low:g} to {high:g} dB, not {gain:g}")
        device.setGain(*self._chain, float(gain))
        self.gain = device.getGain(*self._chain)


class SoapyRadio(SoapyChain):
    def __init__(self, device: Any, name: str, front_end: FrontEnd, note: Note) -> None:
        super().__init__(device, name, SoapySDR.SOAPY_SDR_RX, front_end)
        self._note = note
        self._last_heard = 0.0
        self._warned = False
        self._bias_tee = self._find_bias_tee() if front_end.bias_tee else None

    def start(self) -> None:
        with self._attempt("switch on its bias tee"):
            self._switch_bias_tee("true")
        super().start()
        self._last_heard = time.monotonic()

    def read(self) -> Reading:
        buffer = np.empty(math.ceil(self.rate * READ_SECONDS), np.complex64)
        with self._attempt("go on: is it unplugged? Plug it in and start again"):
            result = self._device.readStream(
                self._stream, [buffer], len(buffer), timeoutUs=round(WAIT_SECONDS * 1e6)
            )
            if result.ret > 0:
                self._last_heard, self._warned = time.monotonic(), False
                timed = result.flags & SoapySDR.SOAPY_SDR_HAS_TIME
                trusted = timed and self._driver not in _UNTRUSTED_CLOCKS
                return Reading(buffer[: result.ret], result.timeNs if trusted else None)
            lost = result.ret in (SoapySDR.SOAPY_SDR_OVERFLOW, SoapySDR.SOAPY_SDR_CORRUPTION)
            if not lost and result.ret not in (0, SoapySDR.SOAPY_SDR_TIMEOUT):
                raise RuntimeError(SoapySDR.errToStr(result.ret))
            self._watch_silence()
        return Reading(NO_SAMPLES, interrupted=lost)

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):
            self._switch_bias_tee("false")
        super().close()

    def _watch_silence(self) -> None:
        silent_seconds = time.monotonic() - self._last_heard
        if silent_seconds > _GIVE_UP_AFTER_SECONDS:
            raise RuntimeError(f"no samples for {silent_seconds:.0f} s")
        if silent_seconds > _WARN_AFTER_SECONDS and not self._warned:
            self._warned = True
            self._note(f"{self.name} has stopped giving samples: is it unplugged?")

    def _find_bias_tee(self) -> str:
        with self._attempt("list its settings"):
            settings = {info.key for info in self._device.getSettingInfo()}
        for key in _BIAS_TEE_SETTINGS:
            if key in settings:
                return key
        raise ValueError(f"{self.name} has no bias tee that SoapySDR can switch: drop --bias-tee")

    def _switch_bias_tee(self, state: str) -> None:
        if self._bias_tee:
            self._device.writeSetting(self._bias_tee, state)
