# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that `listen` and `send` share."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace, _ArgumentGroup
from collections.abc import Callable

from .._radios import FrontEnd, Radio
from .._radios.soapy import SoapyChain
from .values import number


def add_radio_arguments(parser: ArgumentParser) -> _ArgumentGroup:
    group = parser.add_argument_group("radio")
    add = group.add_argument
    add(
        "--device",
        help="driver=rtlsdr, driver=uhd, any other of SoapySDR's, or rtl_tcp://HOST:PORT",
    )
    add(
        "--rate", type=between(1e3, 1e9), metavar="HZ", help="sample rate (default: chosen to suit)"
    )
    add("--center", type=number, metavar="HZ", help="where to tune (default: chosen to suit)")
    add("--gain", type=gain, metavar="DB|auto", help="(default: about the middle of its range)")
    add("--antenna", metavar="NAME", help="the radio's port, such as RX2 or TX/RX")
    add("--ppm", type=between(-1000, 1000), default=0.0, help="how much too fast its crystal runs")
    return group


def device_from(args: Namespace) -> str:
    if not args.device:
        raise ValueError(
            "no radio is named: give --device driver=rtlsdr, driver=uhd (a USRP), driver=hackrf or "
            "rtl_tcp://HOST:PORT; with none at hand, try `lorakit demo`"
        )
    return str(args.device)


def front_end_from(args: Namespace) -> FrontEnd:
    return FrontEnd(args.gain, args.antenna, args.ppm, getattr(args, "bias_tee", False))


def describe(radio: Radio | SoapyChain, center: float, rate: float, asked: float) -> str:
    instead = f" (asked for {asked / 1e6:.9g})" if abs(rate - asked) >= 1 else ""
    level = "auto" if radio.gain == "auto" else f"{radio.gain:g} dB"
    return f"{center / 1e6:.9g} MHz, {rate / 1e6:.9g} MS/s{instead}, gain {level}"


def between(low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not low <= (value := number(text)) <= high:
            raise ArgumentTypeError(f"it must be {low:g} to {high:g}, not {value:g}")
        return float(value)

    return parse


def gain(text: str) -> float | str:
    return "auto" if text.lower() == "auto" else float(number(text))
