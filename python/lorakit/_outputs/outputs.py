# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends each frame to every output that was asked for."""

from __future__ import annotations

import contextlib
import math
import os
import sys
from collections.abc import Callable, Iterable
from json import dumps
from typing import Any

from .._protocols import describe
from .._recordings import Recording
from .._recordings.names import suffix_of
from .._recordings.output_file import OutputFile, replace_file
from .._recordings.sigmf_files import DATA, META
from .._recordings.utc import format_utc
from .readable import readable_line

FORMAT_VERSION = 1

Fields = dict[str, Any]


class Outputs:
    """Standard output gets lines of text or of JSON, unless one of the files is `-`."""

    def __init__(
        self,
        *,
        json: bool = False,
        csv: str | None = None,
        pcap: str | None = None,
        annotations: str | None = None,
        rate: float,
        center: float,
        recording: Recording | None = None,
        keep: Iterable[str | os.PathLike[str]] = (),
    ) -> None:
        if annotations:
            _refuse_other_recording(annotations)
        paths = [path for path in (csv, pcap, annotations) if path]
        if paths.count("-") + json > 1:
            raise ValueError("only one output can go to standard output; give the others a file")
        refuse_overwriting(paths, [*keep, *(recording.paths if recording else [])])
        self.count = 0
        self.good = 0
        self._is_live = recording is None
        self._writers: list[Callable[[Fields, float | None], object]] = []
        with contextlib.ExitStack() as stack:
            if csv:
                self._add_csv(stack.enter_context(contextlib.closing(OutputFile(csv))))
            if pcap:
                self._add_pcap(stack.enter_context(contextlib.closing(OutputFile(pcap))))
            if annotations:
                self._add_annotations(stack, annotations, rate, center, recording)
            self._closing = stack.pop_all()
        if "-" not in paths:
            self._writers.append(self._print_json if json else self._print_line)

    def __enter__(self) -> Outputs:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closing.close()

    def write(self, frame: Any, utc: float | None = None) -> None:
        """Takes a frame or its `as_dict()`, and the POSIX time of its start if that is known."""
        fields = _fields(frame if isinstance(frame, dict) else frame.as_dict(), utc)
        self.count += 1
        self.good += fields["crc"] != "bad"
        for write in self._writers:
            write(fields, utc)

    def _add_csv(self, file: OutputFile) -> None:
        from .csv_rows import csv_header, csv_row

        file.write(csv_header())
        self._writers.append(lambda fields, _: file.write(csv_row(fields)))

    def _add_pcap(self, file: OutputFile) -> None:
        from .pcap import pcap_header, pcap_record

        def write(fields: Fields, utc: float | None) -> None:
            if fields["crc"] != "bad":  # LoRaTap version 0 could not mark it as such
                file.write(pcap_record(fields, fields["time"] if utc is None else utc))

        file.write(pcap_header())
        self._writers.append(write)

    def _add_annotations(
        self,
        stack: contextlib.ExitStack,
        path: str,
        rate: float,
        center: float,
        recording: Recording | None,
    ) -> None:
        from .annotations import annotation_document

        document = annotation_document(path, rate, center, recording)
        if not os.path.exists(path) and path != "-":
            replace_file(path, document.to_bytes())  # a bad path is better found out now
        stack.callback(lambda: replace_file(path, document.to_bytes()))
        self._writers.append(lambda fields, _: document.annotate(fields))

    def _print_json(self, fields: Fields, _: float | None) -> None:
        _print(dumps(fields))

    def _print_line(self, fields: Fields, _: float | None) -> None:
        # In a recording, the seconds from its start are what finds a frame again.
        _print(readable_line(fields if self._is_live else fields | {"utc": None}))


def _print(line: str) -> None:
    try:
        sys.stdout.write(line + "\n")
        sys.stdout.flush()
    except OSError as error:
        error.filename = "standard output"
        raise


def _fields(frame: Fields, utc: float | None) -> Fields:
    fields: Fields = {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in frame.items()
    }
    if utc is not None:
        fields["utc"] = format_utc(utc)
    if fields["crc"] != "bad":
        fields |= describe(bytes.fromhex(fields["payload"]), fields["sync_word"])
    return fields | {"format_version": FORMAT_VERSION}


def _refuse_other_recording(path: str) -> None:
    samples = os.path.splitext(path)[0] + DATA
    if suffix_of(path) == META and os.path.exists(path) and os.path.exists(samples):
        raise ValueError(f"{path} belongs to a recording; give --annotations a new name")


def refuse_overwriting(
    outputs: list[str], inputs: Iterable[str | os.PathLike[str]], content: str = "the recording"
) -> None:
    """Raises if an output is an input or another output, under whatever name."""
    read = {_identity(os.fspath(path), 0) for path in inputs}
    written = set()
    for path in outputs:
        if (identity := _identity(path, 1)) is None:
            continue
        if identity in read:
            raise ValueError(f"{path} holds {content}; give the output another name")
        if identity in written:
            raise ValueError(f"{path} is named for two outputs; give each its own file")
        written.add(identity)


def _identity(path: str, standard_stream: int) -> object:
    """Equal for two names of one file. None for a device or a pipe, which lose nothing."""
    target = standard_stream if path == "-" else path
    try:
        status = os.stat(target)
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if os.path.isfile(target) else None
