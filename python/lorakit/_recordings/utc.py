# SPDX-License-Identifier: GPL-3.0-or-later
"""POSIX seconds to and from the ISO 8601 text of SigMF, JSON and CSV."""

from __future__ import annotations

import re
import time

_LAST_SECOND = 253402300799  # of the year 9999


def format_utc(seconds: float) -> str:
    whole, microseconds = divmod(round(min(max(seconds, 0), _LAST_SECOND) * 1e6), 1_000_000)
    return f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(whole))}.{microseconds:06d}Z"


def parse_utc(text: str) -> float | None:
    from datetime import datetime

    # Before Python 3.11, fromisoformat takes neither Z nor any number of decimals.
    match = re.fullmatch(r"(.{19})(\.[0-9]{1,30})?(?:Z|([+-][0-9:]{5}))?", text.strip())
    if not match:
        return None
    try:
        whole = datetime.fromisoformat(match[1] + (match[3] or "+00:00")).timestamp()
    except (ValueError, OverflowError):
        return None
    return whole + float(match[2] or 0)
