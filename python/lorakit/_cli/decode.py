# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the LoRa and DLoRa frames in a recording."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from .. import _core
from .._options import receiver_settings
from .._recordings import Recording
from .._recordings.playback import Playback
from . import options as shared
from .messages import note
from .progress import Progress
from .second_look import second_look


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_recording_arguments(parser)
    shared.add_receiver_arguments(parser)
    shared.add_output_arguments(parser)


def run(args: Namespace) -> int:
    with shared.recording_from(args) as recording:
        settings = _settings_by_center(recording, args)
        playback = Playback(recording, settings, lambda one: shared.receiver_from(args, one))
        where: dict[str, Any] = {"rate": recording.rate, "center": recording.center}
        with (
            shared.outputs_from(args, **where, recording=recording) as outputs,
            second_look(recording, playback, args.scan, lambda: outputs.good > 0),
            Progress(recording.length) as progress,
        ):
            for frames in playback:
                progress.update(playback.position)
                for frame, utc in frames:
                    progress.hide()
                    outputs.write(frame, utc)
    return 0


def _settings_by_center(recording: Recording, args: Namespace) -> dict[float, Any]:
    """A recording that was retuned need not hold every channel in every capture."""
    centers = list(dict.fromkeys(capture.center or 0.0 for capture in recording.captures))
    settings, refusals = {}, []
    for center in centers:
        options = shared.receiver_options(args)
        if len(centers) > 1 and "channel" in options:
            inside = [hz for hz in options["channel"] if abs(hz - center) < recording.rate / 2]
            options["channel"] = inside or options["channel"]
        try:
            settings[center] = _settings(recording, center, options, args)
        except ValueError as refusal:
            refusals.append(refusal)
    if not settings:
        raise refusals[0]
    if refusals:
        note(f"{len(refusals)} of {len(centers)} tunings are skipped: {refusals[0]}")
    return settings


def _settings(recording: Recording, center: float, options: dict[str, Any], args: Namespace) -> Any:
    if args.preset:
        from .._presets import receiver_options

        known = center if recording.center_known else None
        options, notes = receiver_options(args.preset, options, rate=recording.rate, center=known)
        for text in notes:
            note(text)
    if args.scan and recording.rate < _core.Channel().bw:
        options.setdefault("bw", recording.rate)
    try:
        return receiver_settings(rate=recording.rate, center=center, **options)
    except ValueError:
        if not recording.center_known and any(
            abs(hz) > recording.rate for hz in args.channel or ()
        ):
            remedy = "give --center, or give --channel as an offset from the middle"
            raise ValueError(f"{recording.name} does not tell its centre; {remedy}") from None
        raise
