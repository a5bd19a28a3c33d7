# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as recorders save them: opened, read in pieces, and written."""

from .layout import Capture
from .opening import open_recording
from .recording import Recording
from .sample_types import SampleType, sample_type
from .sigmf_writer import SigmfWriter

__all__ = ["Capture", "Recording", "SampleType", "SigmfWriter", "open_recording", "sample_type"]
