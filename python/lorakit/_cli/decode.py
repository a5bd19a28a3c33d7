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


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_recording_arguments(parser)
    shared.add_receiver_arguments(parser)
    parser.add_argument("--scan", action="store_true", help="find frequencies and bandwidths too")
    shared.add_output_arguments(parser)


def run(args: Namespace) -> int:
    with shared.recording_from(args) as recording:
        settings = _settings_by_center(recording, args)
        playback = Playback(recording, settings, _receiver_type(args))
        if not recording.seekable:  # a pipe may never end
            _doubt_sample_type(recording)
        where: dict[str, Any] = {"rate": recording.rate, "center": recording.center}
        with (
            shared.outputs_from(args, **where, recording=recording) as outputs,
            Progress(recording.length) as progress,
        ):
            for frames in playback:
                progress.update(playback.position)
                for frame, utc in frames:
                    progress.hide()
                    outputs.write(frame, utc)
        if not outputs.good:
            _explain_silence(recording, playback, args.scan)
        elif recording.seekable:
            _doubt_sample_type(recording)
    return 0


def _doubt_sample_type(recording: Recording) -> None:
    """Strong frames survive the wrong type, and would hide that the weak ones are lost."""
    apparent = recording.apparent_format
    if apparent and apparent != recording.format:
        looks = f"looks like {apparent.name}, not {recording.format.name}"
        note(f"{recording.name} {looks}; if frames are missing, try --format {apparent.name}")


def _receiver_type(args: Namespace) -> Any:
    if not args.scan:
        return _core.Receiver
    from .._diagnosis.scan import Scanner

    return Scanner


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
    except ValueError as error:
        if not recording.center_known and any(
            abs(hz) > recording.rate for hz in args.channel or ()
        ):
            raise ValueError(f"{error}; the file does not tell its centre: give --center") from None
        raise


def _explain_silence(recording: Recording, playback: Playback, scanned: bool) -> None:
    from .._diagnosis.hints import explain

    length = recording.length_kept
    raw = None
    if not recording.format_stated:
        raw = recording.format.name, recording.read_raw(length // 16 * 8, 16384)
    settings, rejections = playback.settings, playback.rejections
    for hint in explain(recording.read, length, settings, rejections, raw=raw, scanned=scanned):
        for line in str(hint).splitlines():
            note(line)
