# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames on their way out: to the screen, to files and to other programs."""

from .outputs import Outputs, refuse_overwriting
from .readable import readable_line
from .text import safe_text

__all__ = ["Outputs", "readable_line", "refuse_overwriting", "safe_text"]
