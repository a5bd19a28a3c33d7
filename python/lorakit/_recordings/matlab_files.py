# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric variables of a .mat file, read in pieces.

SciPy's reader takes a whole variable into memory, which a long recording does not fit.
"""

from __future__ import annotations

import contextlib
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .sources import FileSource, reader_of

Column = Iterator[np.ndarray[Any, Any]]

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MOST_VARIABLES = 1000
_LONGEST_FIELD_BYTES = 256
_PIECE_ROWS = 1 << 16
_DAMAGED = "this .mat file is damaged; save it again"


class Variable(NamedTuple):
    """A matrix, turned so that it is longer than it is wide."""

    name: str
    length: int
    width: int
    is_complex: bool
    column: Callable[[int, bool], Column]  # takes its index, and whether the imaginary part


def read_variables(source: FileSource) -> list[Variable]:
    ending = source.read(_HEADER_BYTES - 4, 4)
    if ending in (b"\0\2IM", b"\2\0MI"):
        return _version_7_3(source)
    if ending not in (b"\0\1IM", b"\1\0MI"):
        raise ValueError("this kind of .mat file is not read; save it with the option -v7")
    order = "<" if ending.endswith(b"IM") else ">"
    variables, position = [], _HEADER_BYTES
    for _ in range(_MOST_VARIABLES):
        if len(tag := source.read(position, 8)) < 8:
            break
        kind, size = struct.unpack(order + "II", tag)
        if kind not in (_MATRIX, _COMPRESSED):
            raise ValueError(_DAMAGED)
        if size and (variable := _variable(source, position, order)):
            variables.append(variable)
        position += 8 + size
    return variables


class _Element:
    """Reads one variable from its start. Each field is | type: 4 bytes | size: 4 | data |, padded
    to 8 bytes, or | type: 2 | size: 2 | data: 4 | if that is room enough."""

    def __init__(self, source: FileSource, position: int, order: str) -> None:
        self._source = source
        self._order = order
        self._position = position + 8
        is_compressed = source.read(position, 4) == struct.pack(order + "I", _COMPRESSED)
        self._inflater = zlib.decompressobj() if is_compressed else None
        if is_compressed:
            self.read(8)

    def read(self, count: int) -> bytes:
        if self._inflater is None:
            self._position += count
            return self._source.read(self._position - count, count)
        data = bytearray()
        while len(data) < count and not self._inflater.eof:
            if not (packed := self._inflater.unconsumed_tail):
                packed = self._source.read(self._position, 1 << 16)
                self._position += len(packed)
            try:
                piece = self._inflater.decompress(packed, count - len(data))
            except zlib.error:
                raise ValueError(_DAMAGED) from None
            if not (piece or packed):
                break
            data += piece
        return bytes(data)

    def skip(self, count: int) -> None:
        if self._inflater is None:
            self._position += count
            return
        while count > 0 and (piece := self.read(min(count, 1 << 20))):
            count -= len(piece)

    def tag(self) -> tuple[int, int, int]:
        """The next field's type, its size, and the padding after it."""
        [kind] = self.numbers("I", self.read(4))
        if kind >> 16:
            return kind & 0xFFFF, kind >> 16, -(kind >> 16) % 4
        [size] = self.numbers("I", self.read(4))
        return kind, size, -size % 8

    def field(self) -> bytes:
        _, size, padding = self.tag()
        if size > _LONGEST_FIELD_BYTES:
            raise ValueError(_DAMAGED)
        return self.read(size + padding)[:size]

    def numbers(self, code: str, data: bytes) -> tuple[int, ...]:
        if not data or len(data) % 4:
            raise ValueError(_DAMAGED)
        return struct.unpack(f"{self._order}{len(data) // 4}{code}", data)


def _variable(source: FileSource, position: int, order: str) -> Variable | None:
    element = _Element(source, position, order)
    flags = element.numbers("I", element.field())[0]
    if flags & 0xFF not in _NUMERIC_CLASSES:
        return None
    shape = [axis for axis in element.numbers("I", element.field()) if axis != 1]
    name = element.field().decode("latin-1")
    if len(shape) > 2 or 0 in shape or not name:
        return None
    length = max(shape, default=1)
    width = math.prod(shape) // length
    stride = 1 if shape[:1] in ([], [length]) else width  # MATLAB stores a column at a time

    def column(index: int, imaginary: bool) -> Column:
        element = _Element(source, position, order)
        for _ in range(3):
            element.field()
        if imaginary:
            element.skip(sum(element.tag()[1:]))
        kind, size, _ = element.tag()
        if kind not in _TYPES or size != length * width * int(_TYPES[kind][1]):
            raise ValueError(_DAMAGED)
        dtype = np.dtype(order + _TYPES[kind])
        element.skip(index * length * dtype.itemsize * (stride == 1))
        for first in range(0, length, _PIECE_ROWS):
            data = element.read(min(_PIECE_ROWS, length - first) * stride * dtype.itemsize)
            numbers = np.frombuffer(data, dtype, len(data) // dtype.itemsize)
            if len(piece := numbers[index % stride :: stride]) == 0:
                return
            yield piece

    return Variable(name, length, width, bool(flags & _COMPLEX_FLAG), column)


def _version_7_3(source: FileSource) -> list[Variable]:
    """This is HDF5, with complex numbers as pairs named real and imag."""
    try:
        import h5py
    except ImportError:
        raise ValueError("install python3-h5py to read it, or save it with -v7") from None
    with _explaining_damage():
        file = h5py.File(reader_of(source), "r")
        names = [name for name, _ in zip(file, range(_MOST_VARIABLES), strict=False)]
        # What is linked or kept elsewhere is not followed: a recording cannot name other files.
        names = [n for n in names if isinstance(file.get(n, getlink=True), h5py.HardLink)]
        datasets = {n: file[n] for n in names if isinstance(file[n], h5py.Dataset)}
        found = [
            _dataset_variable(name, dataset)
            for name, dataset in datasets.items()
            if dataset.ndim == 2 and dataset.size and not (dataset.external or dataset.is_virtual)
        ]
    return list(filter(None, found))


def _dataset_variable(name: str, dataset: Any) -> Variable | None:
    is_complex = dataset.dtype.names == ("real", "imag")
    parts = [dataset.dtype[n] for n in (0, 1)] if is_complex else [dataset.dtype]
    if (
        any(part.kind not in "fiu" for part in parts)
        or dataset.attrs.get("MATLAB_class") == b"char"
    ):
        return None
    length = max(dataset.shape)

    def column(index: int, imaginary: bool) -> Column:
        for first in range(0, length, _PIECE_ROWS):
            rows = slice(first, first + _PIECE_ROWS)
            with _explaining_damage():
                piece = dataset[rows, index] if dataset.shape[0] == length else dataset[index, rows]
            yield piece["imag" if imaginary else "real"] if is_complex else piece

    return Variable(name, length, min(dataset.shape), is_complex, column)


@contextlib.contextmanager
def _explaining_damage() -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError):
        raise ValueError(_DAMAGED) from None
