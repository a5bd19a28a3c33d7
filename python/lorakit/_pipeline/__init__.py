# SPDX-License-Identifier: GPL-3.0-or-later
"""From a source of samples, through the receiver, to the outputs."""

from .outputs import Outputs
from .parts import Fields, Note, Observer, Output, Piece, Source
from .pipeline import Pipeline

__all__ = ["Fields", "Note", "Observer", "Output", "Outputs", "Piece", "Pipeline", "Source"]
