# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a SigMF recording's two halves are: side by side, or in a tar archive."""

from __future__ import annotations

import os

from .compression import SUFFIXES, inner_name
from .layout import Capture, Layout
from .names import sibling, suffix_of
from .sample_types import CF32, SampleType
from .sigmf_metadata import MOST_METADATA_BYTES, Metadata, parse_metadata, sigmf_layout
from .sources import FileSource, Source

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_MOST_MEMBERS = 1000
_MOST_ARCHIVE_HEADER_BYTES = 4096  # room for a long name; tarfile is slow on crafted long ones


def find_metadata(path: str) -> str | None:
    """The metadata file, given either half of a pair or their common stem."""
    if suffix_of(path) == META:
        return path
    if suffix_of(inner_name(path)) == DATA:
        return sibling(os.path.splitext(inner_name(path))[0], META)
    return None if os.path.lexists(path) else sibling(path, META)


def read_pair(meta_path: str) -> tuple[Metadata, str]:
    """The metadata, and the path of the samples."""
    with open(meta_path, "rb") as file:
        metadata = parse_metadata(file.read(MOST_METADATA_BYTES + 1))
    stem = os.path.splitext(meta_path)[0]
    dataset = metadata["global"].get("core:dataset")
    if isinstance(dataset, str) and dataset:
        # SigMF allows a name only, so metadata cannot point at files elsewhere.
        wanted = os.path.join(os.path.dirname(meta_path), os.path.basename(dataset[:1000]))
        found = wanted if os.path.isfile(wanted) else sibling(stem, DATA)
    else:
        wanted, found = stem + DATA, sibling(stem, DATA)
    packed = (wanted + suffix for suffix in SUFFIXES)
    if (found := found or next(filter(os.path.isfile, packed), None)) is None:
        raise ValueError(f"its samples are missing; put {os.path.basename(wanted)} beside it")
    return metadata, found


def archive_layout(source: FileSource, format: SampleType | None) -> Layout:
    """The samples are read where they lie, so nothing is unpacked."""
    members = _members(source)
    metas = [name for name in members if name.endswith(META)]
    if len(metas) != 1:
        raise ValueError(f"it holds {len(metas)} SigMF recordings; unpack it with tar and name one")
    start, size = members[metas[0]]
    metadata = parse_metadata(source.read(start, min(size, MOST_METADATA_BYTES + 1)))
    data = members.get(metas[0].removesuffix(META) + DATA)
    if data is None:
        raise ValueError(f"the archive holds metadata, but no {DATA} file of the same name")
    return sigmf_layout(metadata, format, data[0], min(data[1], source.reach() - data[0]))


def coco_layout(source: Source, format: SampleType | None) -> Layout:
    """Universal Radio Hacker's .coco is a compressed tar of one file of cf32."""
    format = format or CF32
    for start, size in _members(source, most=1).values():
        size = min(size, source.size - start) if source.size else size
        return Layout(format, None, [Capture(length=max(size, 0) // format.size, offset=start)])
    raise ValueError("it holds no samples")


def _members(source: Source, most: int = _MOST_MEMBERS) -> dict[str, tuple[int, int]]:
    """Each plain file's start and size, by its name in lower case."""
    import itertools
    import tarfile

    members = {}
    try:
        with tarfile.open(fileobj=_HeaderReader(source), mode="r:") as archive:  # type: ignore
            for member in itertools.islice(archive, most):
                hidden = os.path.basename(member.name).startswith("._")  # added by macOS
                if member.isfile() and not member.issparse() and not hidden:
                    members[member.name.lower()] = member.offset_data, member.size
    except (tarfile.TarError, ValueError, IndexError, OverflowError, RecursionError):
        if not members:  # otherwise it was cut short, and what came before the cut is good
            raise ValueError("this is not an archive, which would be a tar file") from None
    return members


class _HeaderReader:
    """A file for `tarfile`, which would read as much as any header claims."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._position = 0
        self._reads_left = 5 * _MOST_MEMBERS

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> None:
        if position < 0:
            raise ValueError("a size is negative")
        self._position = position

    def read(self, count: int) -> bytes:
        self._reads_left -= 1 + count // 128
        if not 0 <= count <= _MOST_ARCHIVE_HEADER_BYTES or self._reads_left < 0:
            raise ValueError("the headers are too long")
        data = self._source.read(self._position, count)
        self._position += len(data)
        return data
