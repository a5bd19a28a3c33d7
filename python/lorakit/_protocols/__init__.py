# SPDX-License-Identifier: GPL-3.0-or-later
"""What the bytes of a frame say. Each module here without a leading underscore is a protocol."""

from ._base import MOST_NODES, NAMES, Fields, Sighting, known, printable, protocol_class, seconds_of
from ._interpreter import (
    MESSAGE_FIELDS,
    Interpreter,
    compose,
    headline,
    protocol_of,
    summarize,
    words,
)

__all__ = [
    "MESSAGE_FIELDS",
    "MOST_NODES",
    "NAMES",
    "Fields",
    "Interpreter",
    "Sighting",
    "compose",
    "headline",
    "known",
    "printable",
    "protocol_class",
    "protocol_of",
    "seconds_of",
    "summarize",
    "words",
]
