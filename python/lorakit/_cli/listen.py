# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the LoRa and DLoRa frames that a radio hears, or serve as a LoRaWAN gateway."""

from __future__ import annotations

import contextlib
import signal
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from typing import Any

from .. import _core, _presets
from .._diagnosis.silence_watch import SilenceWatch
from .._options import receiver_settings
from .._radios import Radio, open_radio
from .._radios.listener import FrameSink, Listener
from .._radios.recorder import Recorder
from .._radios.status import Console, Status, lighter_options
from .._radios.stream import Stream
from .._radios.tuning import choose_center, choose_rate
from .._recordings.sigmf_writer import sigmf_paths
from . import gateway_options, radio_options
from . import options as shared
from .messages import note


def add_arguments(parser: ArgumentParser) -> None:
    add = radio_options.add_radio_arguments(parser).add_argument
    add("--bias-tee", action="store_true", help="power an amplifier through the antenna's cable")
    add("--seconds", type=radio_options.between(0, 1e9), metavar="N", help="stop after this long")
    add("--record", metavar="FILE", help="keep the samples, as SigMF")
    shared.add_receiver_arguments(parser)
    shared.add_output_arguments(parser)
    gateway_options.add_gateway_arguments(parser)


def run(args: Namespace) -> int:
    name = radio_options.device_from(args)
    gateway_options.check_gateway_arguments(args)
    options = _receiver_options(args)
    console = Console(note)
    with contextlib.ExitStack() as stack:
        stack.callback(console.show, "")
        radio = open_radio(name, radio_options.front_end_from(args), console.note)
        stack.callback(radio.close)
        settings, notes = _tune(radio, args, options)
        listener = _assemble(stack, args, radio, settings, console)
        for text in notes:
            console.note(text)
        with _stopping_on_signals(listener.stream.stop):
            listener.run()
    return 1 if listener.recorder and listener.recorder.failed else 0


def _receiver_options(args: Namespace) -> dict[str, Any]:
    """Here `channel` is always a list of dicts, each with its frequency and bandwidth."""
    options = shared.receiver_options(args)
    if args.forward:
        options.setdefault("direction", "up")
    if args.preset:
        return _presets.expand(_presets.find(args.preset), options)
    if not args.channel and args.center is None:
        raise ValueError("say where to listen: give --channel 868.1M, or --preset eu868")
    bw = options.get("bw", _core.Channel().bw)
    frequencies = options.get("channel", [args.center])
    return options | {"channel": [{"frequency": hz, "bw": bw} for hz in frequencies]}


def _tune(
    radio: Radio, args: Namespace, options: dict[str, Any]
) -> tuple[_core.ReceiverSettings, list[str]]:
    channels = options["channel"]
    if len(channels) > _core.max_channels:
        raise ValueError(f"--channel may be given {_core.max_channels} times at most")
    asked = args.rate or choose_rate(radio.rates(), channels, args.center)
    rate = radio.set_rate(asked)
    center = radio.tune(choose_center(channels, rate) if args.center is None else args.center)
    notes: list[str] = []
    if args.preset and not args.channel:
        preset = _presets.find(args.preset)
        options, notes = _presets.keep_audible(preset, options, rate=rate, center=center)
    settings = receiver_settings(rate=rate, center=center, **options)
    count = len(settings.channels)
    heard = f"{count} channels" if count > 1 else f"{settings.channels[0].frequency / 1e6:.9g} MHz"
    tuning = radio_options.describe(radio, center, rate, asked)
    return settings, [f"listening on {heard}: tuned to {tuning}", *notes]


def _assemble(
    stack: contextlib.ExitStack,
    args: Namespace,
    radio: Radio,
    settings: _core.ReceiverSettings,
    console: Console,
) -> Listener:
    """The radio starts before any file is opened, so that its absence overwrites nothing."""
    receiver = shared.receiver_from(args, settings)
    stream = Stream(radio, settings.rate, args.seconds)
    downlinks = stack.enter_context(
        gateway_options.downlinks_from(args, settings, stream, console.note)
    )
    stack.enter_context(stream)
    where: dict[str, Any] = {"rate": settings.rate, "center": settings.center}
    recorded = [] if args.record is None else sigmf_paths(args.record)
    outputs = stack.enter_context(shared.outputs_from(args, **where, keep=recorded))

    def show(frame: _core.Frame, utc: float) -> None:
        with console.cleared():
            outputs.write(frame, utc)

    sinks: list[FrameSink] = [show]
    recorder = None
    if recorded:
        recorder = Recorder(args.record, **where, note=console.note)
        stack.callback(recorder.close)
    if args.forward:
        forwarder = gateway_options.forwarder_from(args, settings, downlinks, console.note)
        sinks.insert(0, stack.enter_context(forwarder).forward)  # first: its answer has a deadline
    status = Status(stream, console, lighter_options(settings, args.scan))
    silence = SilenceWatch(settings, args.scan, console.note)
    return Listener(stream, receiver, sinks, status, recorder, silence)


@contextlib.contextmanager
def _stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C lets the work in hand finish, and the second does not."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        numbers.append(signal.SIGHUP)

    def handle(number: int, _: object) -> None:
        stop()
        signal.signal(number, signal.default_int_handler)

    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
