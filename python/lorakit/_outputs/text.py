# SPDX-License-Identifier: GPL-3.0-or-later
"""Text from the air or from a file's name stays text."""

from __future__ import annotations


def safe_text(text: str) -> str:
    """One line, in which control and formatting characters are spelled out as escapes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def payload_text(payload: bytes) -> str | None:
    """The payload as safe text, or None if it is binary."""
    try:
        text = payload.decode()
    except UnicodeDecodeError:
        return None
    body = text.removesuffix("\0")  # as programs in C send it
    if not body.strip() or not body.translate({9: " ", 10: " ", 13: " "}).isprintable():
        return None
    return safe_text(text.replace("\\", "\\\\"))
