# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames on their way out: to the screen, to files and to other programs."""

from .keeping import refuse_overwriting
from .printer import Printer
from .readable import readable_line
from .text import safe_text

__all__ = ["Printer", "readable_line", "refuse_overwriting", "safe_text"]
