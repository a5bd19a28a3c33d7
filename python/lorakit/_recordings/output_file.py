# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that stay whole when the disk fills up, and whose errors name them."""

from __future__ import annotations

import contextlib
import io
import os
from typing import Any


class OutputFile:
    """Unbuffered, so that a reader sees each record at once. `-` is standard output."""

    def __init__(self, path: str) -> None:
        self._is_ours = path != "-"
        self._name = path if self._is_ours else "standard output"
        self._file = io.FileIO(path, "w") if self._is_ours else io.FileIO(1, "w", closefd=False)
        self.size = 0

    def write(self, record: Any) -> None:
        """Writes all of a buffer, or takes back the part that was written."""
        rest = memoryview(record).cast("B")
        size = len(rest)
        try:
            while rest:
                rest = rest[self._file.write(rest) or 0 :]
            self.size += size
        except BaseException as error:
            if self._is_ours:
                with contextlib.suppress(OSError):
                    self._file.truncate(self._file.seek(self.size))
            if isinstance(error, OSError):
                error.filename = self._name
            raise

    def rewrite_start(self, start: bytes) -> None:
        os.pwrite(self._file.fileno(), start, 0)

    def close(self) -> None:
        self._file.close()


def replace_file(path: str, content: bytes) -> None:
    """The old content stays if the new cannot be written."""
    in_place = path == "-" or (os.path.exists(path) and not os.path.isfile(path))
    target = os.path.realpath(path)
    draft = path if in_place else os.path.join(os.path.dirname(target), f".lorakit-{os.getpid()}")
    try:
        with contextlib.closing(OutputFile(draft)) as file:
            file.write(content)
        if not in_place:
            os.replace(draft, target)
    except BaseException as error:
        if not in_place:
            with contextlib.suppress(OSError):
                os.remove(draft)
            if isinstance(error, OSError):
                error.filename = path
        raise
