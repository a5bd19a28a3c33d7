# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that `listen` and `send` share."""

from __future__ import annotations

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace, _ArgumentGroup
from collections.abc import Callable

from .._radios import FrontEnd, Gain, Radio, file, open_radio
from .._radios.device import Note
from .._radios.soapy import SoapyChain
from .._radios.supervision import Patience, SupervisedRadio
from .._recordings.layout import MOST_ANTENNAS
from .._recordings.playback import open_told
from .values import number


def add_radio_arguments(parser: ArgumentParser, listens: bool = False) -> _ArgumentGroup:
    group = parser.add_argument_group("radio")
    add = group.add_argument
    add(
        "--device",
        help="driver=rtlsdr, driver=uhd, or any other of SoapySDR's"
        + "; rtl_tcp://HOST:PORT; file:PATH[,loop]" * listens,
    )
    add(
        "--rate", type=between(1e3, 1e9), metavar="HZ", help="sample rate (default: chosen to suit)"
    )
    add("--center", type=number, metavar="HZ", help="where to tune (default: chosen to suit)")
    add(
        "--gain",
        type=gain,
        default=Gain(),
        metavar="GAIN",
        help="dB, auto, or by stage as in LNA=24,VGA=20 (default: about the middle of its range)",
    )
    add("--antenna", metavar="NAME", help="the radio's port, such as RX2 or TX/RX")
    add(
        "--ppm",
        type=_ppm if listens else between(-1000, 1000),
        default=0.0,
        metavar="N|auto" if listens else "N",
        help="how much too fast its crystal runs",
    )
    return group


def add_listening_arguments(parser: ArgumentParser) -> _ArgumentGroup:
    group = add_radio_arguments(parser, listens=True)
    add = group.add_argument
    add("--bias-tee", action="store_true", help="power an amplifier through the antenna's cable")
    add("--retry", action="store_true", help="wait for a radio that is absent, or that goes away")
    return group


def radio_from(args: Namespace, note: Note) -> Radio:
    """A recording's own centre becomes `args.center`."""
    name = device_from(args)
    if name.startswith(file.SCHEME):
        told = args.rate, args.center, None, args.antennas
        player = file.FileRadio(name, lambda path: open_told(path, note, *told), note)
        args.center = player.center
        return player
    if args.antennas is not None and not 1 <= args.antennas <= MOST_ANTENNAS:
        raise ValueError(f"--antennas is 1 to {MOST_ANTENNAS}, not {args.antennas}")
    ppm = 0.0 if args.ppm == "auto" else args.ppm
    antennas, raw = args.antennas or 1, args.record_format == "native"
    front_end = FrontEnd(args.gain, args.antenna, ppm, args.bias_tee, antennas, raw)
    patience = Patience()
    if args.retry:
        # The transmitter holds the device too, and so it could not be opened anew.
        reopens = args.downlink is None
        patience = Patience(math.inf if args.seconds is None else args.seconds, reopens)
    return SupervisedRadio(lambda: open_radio(name, front_end, note), patience, note)


def device_from(args: Namespace) -> str:
    if not args.device:
        raise ValueError(
            "no radio is named: give --device driver=rtlsdr, driver=uhd (a USRP), driver=hackrf or "
            "rtl_tcp://HOST:PORT; with none at hand, try `lorakit demo`"
        )
    return str(args.device)


def describe(radio: Radio | SoapyChain, center: float, rate: float, asked: float) -> str:
    instead = f" (asked for {asked / 1e6:.9g})" if abs(rate - asked) >= 1 else ""
    antennas = f", {radio.antennas} antennas" * (radio.antennas > 1)
    return f"{center / 1e6:.9g} MHz, {rate / 1e6:.9g} MS/s{instead}, gain {radio.gain}{antennas}"


def between(low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not low <= (value := number(text)) <= high:
            raise ArgumentTypeError(f"it must be {low:g} to {high:g}, not {value:g}")
        return float(value)

    return parse


def _ppm(text: str) -> float | str:
    return "auto" if text.lower() == "auto" else between(-1000, 1000)(text)


def gain(text: str) -> Gain:
    """Reads 30, auto, LNA=24,VGA=20, or a mix such as 40,AMP=14."""
    items = [item.strip().rpartition("=") for item in text.split(",")]
    overall = [value for stage, _, value in items if not stage]
    if len(overall) > 1:
        raise ArgumentTypeError("give one gain, as in 30.5, or name each stage: LNA=24,VGA=20")
    stages = tuple((stage.strip(), float(number(value))) for stage, _, value in items if stage)
    if not overall:
        return Gain(None, stages)
    return Gain("auto" if overall[0].lower() == "auto" else float(number(overall[0])), stages)
