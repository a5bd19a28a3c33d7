# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a SigMF recording as its samples come."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Mapping
from typing import Any

from .layout import Capture
from .names import suffix_of
from .output_file import OutputFile, replace_file
from .sample_types import CF32
from .sigmf_document import SigmfDocument
from .sigmf_files import ARCHIVE, DATA, META

_TAR_BLOCK = 512


def sigmf_paths(path: str | os.PathLike[str]) -> list[str]:
    """The files that a writer makes, that of the samples first."""
    path = os.fspath(path)
    if suffix_of(path) == ARCHIVE:
        return [path]
    stem = os.path.splitext(path)[0] if suffix_of(path) in (META, DATA) else path
    return [stem + DATA, stem + META]


class SigmfWriter:
    """A pair can be read from the start, even after a crash; a `.sigmf` archive once closed."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        rate: float,
        center: float | None = None,
        utc: float | None = None,
    ) -> None:
        self.paths = sigmf_paths(path)
        self._is_archive = len(self.paths) == 1
        self._document = SigmfDocument("cf32_le", rate)
        self._document.captures.append(Capture(center=center, utc=utc))
        self._data = OutputFile(self.paths[0])
        try:
            if self._is_archive:
                self._data.write(self._tar_header(DATA, 0))
            else:
                replace_file(self.paths[1], self._document.to_bytes())
        except OSError:
            self._data.close()
            raise
        self._start = self._data.size

    def __enter__(self) -> SigmfWriter:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def length(self) -> int:
        return (self._data.size - self._start) // CF32.size

    def write(self, samples: Any) -> None:
        """Takes any contiguous buffer of complex64."""
        if memoryview(samples).nbytes:
            self._data.write(samples)

    def new_capture(
        self, center: float | None = None, utc: float | None = None, lost: int = 0
    ) -> None:
        """The next sample follows a retune, or `lost` missing ones."""
        captures = self._document.captures
        last = captures.pop() if captures[-1].first == self.length else captures[-1]
        center = last.center if center is None else center
        captures.append(Capture(self.length, center=center, utc=utc, lost=last.lost + lost))

    def annotate(self, frame: Mapping[str, Any]) -> None:
        self._document.annotate(frame)

    def close(self) -> None:
        with contextlib.closing(self._data):
            if self._is_archive:
                self._finish_archive()
            else:
                replace_file(self.paths[1], self._document.to_bytes())

    def _finish_archive(self) -> None:
        size = self.length * CF32.size
        metadata = self._document.to_bytes()
        self._data.rewrite_start(self._tar_header(DATA, size))
        self._data.write(bytes(-size % _TAR_BLOCK) + self._tar_header(META, len(metadata)))
        self._data.write(metadata + bytes(-len(metadata) % _TAR_BLOCK + 2 * _TAR_BLOCK))

    def _tar_header(self, suffix: str, size: int) -> bytes:
        import tarfile

        stem = os.path.splitext(os.path.basename(self.paths[0]))[0]
        member = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
        member.size = size
        member.mtime = int(time.time())
        member.pax_headers = {"size": f"{size:020d}"}  # one length, so that it can be rewritten
        return member.tobuf(tarfile.PAX_FORMAT)
