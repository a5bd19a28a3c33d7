# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a SigMF recording's two halves are: side by side, or in a tar archive."""

from __future__ import annotations

import os

from .layout import Layout
from .names import suffix_of
from .sample_types import SampleType
from .sigmf_metadata import MOST_METADATA_BYTES, Metadata, parse_metadata, sigmf_layout
from .sources import FileSource, Source

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_MOST_MEMBERS = 1000
_MOST_ARCHIVE_HEADER_BYTES = 4096  # room for a long name; tarfile is slow on crafted long ones


def find_metadata(path: str) -> str | None:
    """The metadata file, given either half of a pair or their common stem."""
    suffix = suffix_of(path)
    if suffix == META:
        return path
    if suffix == DATA:
        return _sibling(os.path.splitext(path)[0], META)
    return None if os.path.lexists(path) else _sibling(path, META)


def read_pair(meta_path: str) -> tuple[Metadata, str]:
    """The metadata, and the path of the samples."""
    with open(meta_path, "rb") as file:
        metadata = parse_metadata(file.read(MOST_METADATA_BYTES + 1))
    stem = os.path.splitext(meta_path)[0]
    dataset = metadata["global"].get("core:dataset")
    if isinstance(dataset, str) and dataset:
        # SigMF allows a name only, so metadata cannot point at files elsewhere.
        wanted = os.path.join(os.path.dirname(meta_path), os.path.basename(dataset[:1000]))
        found = wanted if os.path.isfile(wanted) else _sibling(stem, DATA)
    else:
        wanted, found = stem + DATA, _sibling(stem, DATA)
    if found is None:
        raise ValueError(f"its samples are missing; put {os.path.basename(wanted)} beside it")
    return metadata, found


def _sibling(stem: str, suffix: str) -> str | None:
    """The file of this name, whatever its letter case and the encoding of its accents."""
    if os.path.isfile(stem + suffix):
        return stem + suffix
    from unicodedata import normalize

    folder, name = os.path.split(stem + suffix)
    try:
        names = sorted(os.listdir(folder or "."))
    except OSError:
        return None
    wanted = normalize("NFC", name).casefold()
    alike = (os.path.join(folder, n) for n in names if normalize("NFC", n).casefold() == wanted)
    return next(filter(os.path.isfile, alike), None)


def archive_layout(source: Source, format: SampleType | None) -> Layout:
    """The samples are read where they lie, so nothing is unpacked."""
    if not isinstance(source, FileSource):
        raise ValueError("a SigMF archive cannot be read from a pipe; name its file")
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


def _members(source: FileSource) -> dict[str, tuple[int, int]]:
    """Each plain file's start and size, by its name in lower case."""
    import itertools
    import tarfile

    members = {}
    try:
        with tarfile.open(fileobj=_HeaderReader(source), mode="r:") as archive:  # type: ignore
            for member in itertools.islice(archive, _MOST_MEMBERS):
                hidden = os.path.basename(member.name).startswith("._")  # added by macOS
                if member.isfile() and not member.issparse() and not hidden:
                    members[member.name.lower()] = member.offset_data, member.size
    except (tarfile.TarError, ValueError, IndexError, OverflowError, RecursionError):
        if not members:  # otherwise it was cut short, and what came before the cut is good
            raise ValueError("this is not a SigMF archive, which is an uncompressed tar") from None
    return members


class _HeaderReader:
    """A file for `tarfile`, which would read as much as any header claims."""

    def __init__(self, source: FileSource) -> None:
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
