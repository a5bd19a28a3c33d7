# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that several subcommands share. Their defaults are the core's."""

from __future__ import annotations

import os
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Iterable
from typing import Any

from .. import _core
from .._options import check_length
from .._outputs import Outputs
from .._recordings import Recording, open_recording
from .._recordings.names import type_from_name
from . import values
from .messages import note
from .values import number, whole_number

__all__ = [
    "add_output_arguments",
    "add_receiver_arguments",
    "add_recording_arguments",
    "add_transmitter_arguments",
    "note",
    "number",
    "outputs_from",
    "payloads_from",
    "receiver_from",
    "receiver_options",
    "recording_from",
    "transmitter_options",
    "whole_number",
]

_SHARED = ("sf", "bw", "cr", "direction", "sync_word", "preamble", "crc", "ldro")
_LDRO = ("auto", "on", "off")


def add_recording_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="raw IQ, SigMF, WAV or .npy; - for a pipe")
    add = parser.add_argument_group("recording (each overrides what the file says)").add_argument
    add("--rate", type=number, metavar="HZ", help="sample rate")
    add("--center", type=number, metavar="HZ", help="frequency in the middle of the recording")
    add("--format", metavar="TYPE", help="sample type: cf32, cs16, cs8, cu8 or any of SigMF's")


def recording_from(args: Namespace) -> Recording:
    recording = open_recording(args.file, args.rate, args.center, args.format, _guess_sample_type)
    taken = recording.format
    if not args.format and taken == recording.apparent_format != type_from_name(args.file):
        note(f"{recording.name} looks like {taken.name}, and is read so; --format overrides that")
    return recording


def _guess_sample_type(data: bytes) -> str | None:
    from .._diagnosis.sample_type import guess_sample_type

    return guess_sample_type(data)


def add_receiver_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("receiver").add_argument
    add(
        "--channel",
        type=number,
        action="append",
        metavar="HZ",
        help="a channel's frequency; repeat it for more (default: the centre)",
    )
    add("--preset", metavar="NAME", help="the channels of a LoRaWAN region or of Meshtastic")
    add("--scan", action="store_true", help="find frequencies and bandwidths too")
    add(
        "--sf",
        type=values.spreading_factors,
        action="extend",
        metavar="N|A-B",
        help="spreading factors, 5 to 12 (default: 7-12)",
    )
    add("--bw", type=number, metavar="HZ", help="bandwidth (default: 125k)")
    add("--direction", choices=("up", "down", "both"), help="LoRa, DLoRa or both (default: both)")
    add(
        "--sync-word",
        type=values.sync_word,
        default=SUPPRESS,  # `any` is None, and must still override a preset
        metavar="0xXY|any",
        help="(default: any)",
    )
    add("--preamble", type=whole_number, metavar="N", help="chirps in the preamble; a hint only")
    add("--implicit", type=whole_number, metavar="LENGTH", help="no header, and this many bytes")
    add("--cr", type=values.coding_rate, metavar="N", help="with --implicit: 0 to 4 (default: 1)")
    add("--no-crc", dest="crc", action="store_const", const=False, help="with --implicit: no CRC")
    add("--ldro", choices=_LDRO, help="low data rate optimisation (default: found from the frame)")
    add("--threads", type=whole_number, metavar="N", help="(default: one for each core)")


def receiver_options(args: Namespace) -> dict[str, Any]:
    """Only those that were given, so that a preset can fill in the rest."""
    options = _given(args, (*_SHARED, "channel", "implicit", "threads"))
    if "sf" in options:
        options["sf"] = sorted(set(options["sf"]))
    if "channel" in options:
        options["channel"] = list(dict.fromkeys(options["channel"]))
    if "sync_word" in args:
        options["sync_word"] = args.sync_word
    return options


def receiver_from(args: Namespace, settings: _core.ReceiverSettings) -> Any:
    if not args.scan:
        return _core.Receiver(settings)
    from .._diagnosis.scan import Scanner

    return Scanner(settings)


def add_transmitter_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("frames (repeat --hex or --text for more)").add_argument
    payload: dict[str, Any] = {"dest": "payloads", "action": "append", "default": []}
    add("--hex", type=values.hex_payload, metavar="HEX", help="a payload, in hex", **payload)
    add("--text", type=os.fsencode, metavar="TEXT", help="a payload, as text", **payload)
    add("--gap", type=number, default=0.01, metavar="SECONDS", help="between them (default: 0.01)")

    add = parser.add_argument_group("transmitter").add_argument
    add("--channel", type=number, metavar="HZ", help="the frames' frequency")
    add("--sf", type=whole_number, metavar="N", help="5 to 12 (default: 7)")
    add("--bw", type=number, metavar="HZ", help="bandwidth (default: 125k)")
    add("--cr", type=values.coding_rate, metavar="N", help="0 to 4, for 4/4 to 4/8 (default: 1)")
    add("--direction", choices=("up", "down"), help="LoRa or DLoRa (default: up)")
    add("--sync-word", metavar="0xXY", help="(default: 0x12)")
    add("--preamble", type=whole_number, metavar="N", help="chirps, 6 to 65535 (default: 8)")
    add(
        "--implicit",
        type=whole_number,
        nargs="?",
        const=True,
        metavar="LENGTH",
        help="send no header; with LENGTH, every payload must be that long",
    )
    add("--no-crc", dest="crc", action="store_const", const=False, help="send no CRC")
    add("--ldro", choices=_LDRO, help="low data rate optimisation (default: past 16 ms a symbol)")
    add("--spc", action="store_const", const=True, help="add the single parity check block")
    add("--sx127x", action="store_const", const=True, help="at SF6: the older chips' layout")


def transmitter_options(args: Namespace) -> dict[str, Any]:
    """Only those that were given, and not the channel, whose meaning is the subcommand's."""
    implicit = {} if args.implicit is None else {"implicit": True}
    return _given(args, (*_SHARED, "spc", "sx127x")) | implicit


def payloads_from(args: Namespace) -> list[bytes]:
    if not args.payloads:
        raise ValueError("there is nothing to send; give --hex HEX or --text TEXT")
    for payload in args.payloads:
        check_length(payload, args.implicit)
    if not 0 <= args.gap <= 3600:
        raise ValueError(f"--gap is 0 to 3600 seconds, not {args.gap:g}")
    return list(args.payloads)


def add_output_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("outputs (a FILE of - is standard output)").add_argument
    add("--json", action="store_true", help="print one JSON object a line")
    add("--csv", metavar="FILE", help="write a row for each frame")
    add("--pcap", metavar="FILE", help="write the good frames for Wireshark, as LoRaTap")
    add("--annotations", metavar="FILE", help="write a new .sigmf-meta that marks the frames")


def outputs_from(
    args: Namespace,
    *,
    rate: float,
    center: float,
    recording: Recording | None = None,
    keep: Iterable[str | os.PathLike[str]] = (),
) -> Outputs:
    """Opens the files, so call it once all else has been checked."""
    chosen = _given(args, ("json", "csv", "pcap", "annotations"))
    return Outputs(**chosen, rate=rate, center=center, recording=recording, keep=keep)


def _given(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}
