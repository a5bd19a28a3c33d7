# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from a file or from a pipe, behind one interface."""

from __future__ import annotations

import contextlib
import io
import os
import stat

# So much of a pipe's start can be read at random: for its header, and for `inspect`.
KEPT_BYTES = 32 << 20
_PIPE_BYTES = 1 << 20


class FileSource:
    def __init__(self, file: io.RawIOBase | io.BytesIO) -> None:
        self.file = file
        self._size = file.seek(0, os.SEEK_END)
        self.size: int | None = self._size

    def read(self, offset: int, count: int) -> bytes:
        """Fewer bytes than asked for mean that the source ends there."""
        count = min(count, self._size - offset)
        if count <= 0:
            return b""
        self.file.seek(offset)
        return self.file.read(count) or b""

    def read_into(self, offset: int, buffer: memoryview) -> int:
        self.file.seek(min(offset, self._size))
        return self.file.readinto(buffer) or 0

    def reach(self) -> int:
        """How far `read` can see."""
        return self._size


class PipeSource:
    def __init__(self, file: io.RawIOBase | io.BytesIO) -> None:
        self.file = file
        self.size: int | None = None
        self._kept = bytearray()
        self._position = 0

    def read(self, offset: int, count: int) -> bytes:
        self._keep(offset + count)
        return bytes(self._kept[offset : offset + count])

    def read_into(self, offset: int, buffer: memoryview) -> int:
        """Returns as soon as anything has arrived. What it takes from the pipe is not kept."""
        self._keep(offset)
        if offset < len(self._kept):
            count = min(len(buffer), len(self._kept) - offset)
            buffer[:count] = self._kept[offset : offset + count]
            return count
        return self._receive(buffer) if offset == self._position else 0

    def reach(self) -> int:
        self._keep(KEPT_BYTES)
        return len(self._kept)

    def _keep(self, end: int) -> None:
        while (missing := min(end, KEPT_BYTES) - len(self._kept)) > 0:
            if self._position > len(self._kept):
                return
            buffer = memoryview(bytearray(min(missing, _PIPE_BYTES)))
            if not (count := self._receive(buffer)):
                return
            self._kept += buffer[:count]

    def _receive(self, buffer: memoryview) -> int:
        while (count := self.file.readinto(buffer)) is None:  # a non-blocking pipe
            import select

            select.select([self.file], [], [])
        self._position += count
        return count


Source = FileSource | PipeSource


def open_source(path: str) -> Source:
    if path == "-" and os.isatty(0):
        raise ValueError("it is a terminal; pipe samples in, or name a file")
    file = io.FileIO(0, closefd=False) if path == "-" else io.FileIO(path)
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode) and file.tell() == 0:
        return FileSource(file)
    _widen_pipe(file)
    return PipeSource(file)


def _widen_pipe(file: io.FileIO) -> None:
    """The usual 64 kB last a radio only milliseconds, and make for small, costly pieces."""
    with contextlib.suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
