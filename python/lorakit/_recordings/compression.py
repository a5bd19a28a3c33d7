# SPDX-License-Identifier: GPL-3.0-or-later
"""Compressed files, which are unpacked as they are read."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from typing import Any

from .names import is_loosely_named, suffix_of
from .sources import Source, converted, reader_of

SUFFIXES = (".gz", ".xz", ".zst", ".bz2", ".zstd")

_MAGIC = {
    "gzip": (b"\x1f\x8b\x08",),
    "xz": (b"\xfd7zXZ\0",),
    "zstd": (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"),  # pzstd starts with a frame to skip
    "bzip2": tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)),
}
_PIECE_BYTES = 1 << 20


def inner_name(path: str) -> str:
    """The name of what is inside: a.cs16 for a.cs16.gz."""
    return os.path.splitext(path)[0] if suffix_of(path) in SUFFIXES else path


def unpacked(source: Source, path: str) -> Source:
    """The source itself, if it is not compressed. A browser may have unpacked a .gz already."""
    start = source.read(0, 10)
    method = next((name for name, magic in _MAGIC.items() if start.startswith(magic)), None)
    if method is None or not is_loosely_named(path):
        return source
    return converted(_pieces(method, reader_of(source)), source)


def _pieces(method: str, file: io.BufferedReader) -> Iterator[bytes]:
    stream, damage = _open(method, file)
    failures: tuple[type[Exception], ...] = (*damage, OSError)
    try:
        while piece := stream.read1(_PIECE_BYTES):
            yield piece
    except EOFError:  # its recorder was killed, and what came before the cut is good
        return
    except failures as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise ValueError(f"its {method} data is damaged ({error}); copy the file again") from None


def _open(method: str, file: io.BufferedReader) -> tuple[Any, tuple[type[Exception], ...]]:
    if method == "gzip":
        import gzip
        import zlib

        return gzip.open(file), (zlib.error,)
    if method == "xz":
        import lzma

        return lzma.open(file), (lzma.LZMAError,)
    if method == "bzip2":
        import bz2

        return bz2.open(file), ()
    try:
        import zstandard
    except ImportError:
        raise ValueError(
            "install python3-zstandard to read it, or pipe it in from zstdcat"
        ) from None
    reader = zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True)
    return reader, (zstandard.ZstdError,)
