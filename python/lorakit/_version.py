# SPDX-License-Identifier: GPL-3.0-or-later
from . import _core


def version_text() -> str:
    """What `lorakit --version` prints."""
    return f"lorakit {_core.version} (GNU Radio {_core.gnuradio_version})"
