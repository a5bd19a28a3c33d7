# SPDX-License-Identifier: GPL-3.0-or-later
"""Stereo WAV and RF64, with I on the left.

The `wave` module reads neither floats nor RF64, and libsndfile neither the `auxi` chunk nor a pipe
whose start has been looked at.
"""

from __future__ import annotations

import re
import struct

from .layout import Capture, Layout
from .sample_types import SampleType, sample_type
from .sources import Source

_MOST_CHUNKS = 1000
_MOST_CHUNK_BYTES = 1 << 16  # read of any chunk but the samples
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def wav_layout(source: Source, format: SampleType | None) -> Layout:
    chunks, offset, byte_count = _read_chunks(source)
    stated, rate = _parse_format(chunks.get(b"fmt ", b""))
    format = format or stated
    length = None if byte_count is None else byte_count // format.size
    center = _parse_center(chunks.get(b"auxi", b""))
    return Layout(format, rate or None, [Capture(length=length, center=center, offset=offset)])


def _read_chunks(source: Source) -> tuple[dict[bytes, bytes], int, int | None]:
    """The chunks that matter, where the samples start, and their size if it can be trusted."""
    chunks: dict[bytes, bytes] = {}
    samples: tuple[int, int] | None = None
    position = 12
    for _ in range(_MOST_CHUNKS):
        header = source.read(position, 8)
        if len(header) < 8:
            break
        name, size = struct.unpack("<4sI", header)
        position += 8
        if name == b"data" and samples is None:
            if size == 0xFFFFFFFF:
                size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
            if not _is_chunk_boundary(source, position + size + size % 2):
                return chunks, position, None
            samples = position, size
        elif name in (b"fmt ", b"ds64", b"auxi"):
            chunks[name] = source.read(position, min(size, _MOST_CHUNK_BYTES))
        position += size + size % 2
    if samples is None:
        raise ValueError("this WAV file is damaged: its header leads to no samples")
    return chunks, *samples


def _is_chunk_boundary(source: Source, position: int) -> bool:
    """Not where a killed recorder, or one that went past 4 GB, says that the samples end."""
    if source.size is None:
        return False
    header = source.read(position, 8)
    if not re.fullmatch(rb"(?s)[A-Za-z_][A-Za-z0-9 _]{3}....", header):
        return False
    after = position + 8 + int.from_bytes(header[4:], "little")
    return 0 <= source.size - after <= _MOST_CHUNK_BYTES


def _parse_format(chunk: bytes) -> tuple[SampleType, float]:
    if len(chunk) < 16:
        raise ValueError("this WAV file is damaged: it has no format chunk")
    encoding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(chunk[24:26], "little")
    if channels != 2:
        what = "is mono" if channels == 1 else f"has {channels} channels"
        raise ValueError(f"this WAV file {what}, so it is not IQ; record the baseband, not audio")
    if encoding == _PCM and bits in (8, 16, 24, 32):
        return sample_type("cu8" if bits == 8 else f"cs{bits}"), float(rate)
    if encoding == _FLOAT and bits in (32, 64):
        return sample_type(f"cf{bits}"), float(rate)
    raise ValueError(f"WAV encoding {encoding} with {bits} bits is not IQ; record PCM or floats")


def _parse_center(auxi: bytes) -> float | None:
    """
    | start time: 16 bytes | stop time: 16 | centre in Hz: 4, little-endian | ...

    SDR Console writes XML, in UTF-16, instead.
    """
    text = auxi.replace(b"\0", b"").lstrip(b"\xff\xfe")
    if text.startswith(b"<"):
        match = re.search(rb'RadioCenterFreq="([0-9]{1,12})"', text)
        return float(match[1]) if match else None
    return float(int.from_bytes(auxi[32:36], "little")) or None if len(auxi) >= 36 else None
