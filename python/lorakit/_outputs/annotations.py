# SPDX-License-Identifier: GPL-3.0-or-later
"""A new SigMF metadata file that marks the frames of a recording."""

from __future__ import annotations

import os

from .._recordings import Capture, Recording
from .._recordings.sigmf_document import SigmfDocument


def annotation_document(
    path: str, rate: float, center: float, recording: Recording | None
) -> SigmfDocument:
    """It points at the samples if SigMF allows that: they must be in the same folder."""
    datatype = recording.format.sigmf_name if recording else None
    document = SigmfDocument(datatype or "cf32_le", rate)
    if recording is None:
        document.captures = [Capture(center=center)]
    elif recording.center_known:
        document.captures = recording.captures
    else:
        document.captures = [capture._replace(center=None) for capture in recording.captures]
    if recording and datatype and _is_beside(path, recording.paths[0]):
        document.point_at(recording.paths[0], recording.format.size)
    else:
        document.fields["core:metadata_only"] = True
    return document


def _is_beside(path: str, dataset: str) -> bool:
    folders = {os.path.realpath(os.path.dirname(one)) for one in (path, dataset)}
    return "-" not in (path, dataset) and os.path.isfile(dataset) and len(folders) == 1
