# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files. The header is matched, never evaluated, and nothing is unpickled."""

from __future__ import annotations

import re

from .layout import Capture, Layout
from .sample_types import SampleType, sample_type
from .sources import Source

_MOST_HEADER_BYTES = 10_000  # NumPy's own limit


def is_npy(start: bytes) -> bool:
    return start.startswith(b"\x93NUMPY")


def npy_layout(source: Source, format: SampleType | None) -> Layout:
    """
    | magic: 6 bytes | version: 2 | header's size: 2, or 4 from version 2 | header | values
    """
    start = 10 if source.read(6, 1) == b"\x01" else 12
    size = int.from_bytes(source.read(8, start - 8), "little")
    header = source.read(start, min(size, _MOST_HEADER_BYTES)).decode("latin-1")
    dtype = re.search(r"'descr': *'([<>|=])([cfiu])([0-9]{1,2})'", header)
    shape = re.search(r"'shape': *\(([0-9, L]{0,200})\)", header)
    if size > _MOST_HEADER_BYTES or not dtype or not shape:
        raise ValueError("this .npy file is damaged, or is not an array of numbers")
    axes = [int(axis) for axis in re.findall("[0-9]+", shape[1]) if int(axis) != 1]
    if re.search("'fortran_order': *True", header):
        axes.reverse()
    order, kind, width = dtype.groups()
    ending = "_be" if order == ">" else ""
    if kind == "c" and len(axes) <= 1:
        stated = f"cf{int(width) * 4}{ending}"
    elif kind != "c" and (axes[1:] == [2] or (format and len(axes) == 1)):
        stated = f"c{kind}{int(width) * 8}{ending}"
    else:
        raise ValueError(
            f"an array of {kind}{width} with shape ({shape[1]}) is not IQ; "
            "save one row of complex numbers, or two columns for I and Q"
        )
    return Layout(format or sample_type(stated), None, [Capture(offset=start + size)])
