# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from a file or from a pipe, behind one interface."""

from __future__ import annotations

import contextlib
import io
import os
import stat
from collections.abc import Iterator
from typing import Any

# So much of a pipe's start can be read at random: for its header, and for `inspect`.
KEPT_BYTES = 32 << 20
_PIPE_BYTES = 1 << 20
_KEPT_PIECE_BYTES = 1 << 16


class FileSource:
    is_live = False

    def __init__(self, file: Any, in_place: bool = True) -> None:
        self.file = file
        self.in_place = in_place  # not unpacked or converted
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
    in_place = False

    def __init__(self, file: io.RawIOBase | io.BytesIO, is_live: bool = True) -> None:
        self.file = file
        self.is_live = is_live  # whether its bytes may still be in the making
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
        while self._position < offset and self._receive(buffer[: offset - self._position]):
            pass
        return self._receive(buffer) if offset == self._position else 0

    def reach(self) -> int:
        self._keep(KEPT_BYTES)
        return len(self._kept)

    def _keep(self, end: int) -> None:
        while (missing := min(end, KEPT_BYTES) - len(self._kept)) > 0:
            if self._position > len(self._kept):
                return
            buffer = memoryview(bytearray(min(missing, _KEPT_PIECE_BYTES)))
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


class _Reader(io.RawIOBase):
    def __init__(self, source: Source) -> None:
        self._source = source
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._source.size is not None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._source.size or 0)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = self._source.read_into(self._position, memoryview(buffer))
        self._position += count
        return count


def reader_of(source: Source) -> io.BufferedReader:
    """A file object that starts at the beginning, whatever has been looked at."""
    return io.BufferedReader(_Reader(source), 1 << 16)


class _Pieces(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = filter(None, pieces)
        self._rest = memoryview(b"")

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._pieces, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def converted(pieces: Iterator[bytes], origin: Source) -> Source:
    """What is made from another source: a file in memory if it is small, and otherwise a pipe."""
    pipe = PipeSource(_Pieces(pieces), origin.is_live)
    if not origin.is_live and pipe.reach() < KEPT_BYTES:
        return FileSource(io.BytesIO(pipe.read(0, KEPT_BYTES)), in_place=False)
    return pipe


def seekable(source: Source) -> FileSource:
    """For formats that are read back and forth. A pipe goes to a temporary file."""
    if isinstance(source, FileSource):
        return source
    import shutil
    import tempfile

    room, reader = shutil.disk_usage(tempfile.gettempdir()).free // 2, reader_of(source)
    with contextlib.ExitStack() as on_failure:
        file = on_failure.enter_context(tempfile.TemporaryFile())
        while piece := reader.read(_PIPE_BYTES):
            if file.write(piece) and file.tell() > room:
                raise ValueError(f"it is too large for {tempfile.gettempdir()}; unpack it first")
        on_failure.pop_all()
    return FileSource(file, in_place=False)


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
