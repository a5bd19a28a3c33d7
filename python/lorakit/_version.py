# SPDX-License-Identifier: GPL-3.0-or-later
"""What `lorakit --version` prints."""

import os
from pathlib import Path

from . import _core
from ._build import GNURADIO_GRC_PATH, GNURADIO_VERSION, PYTHON_VERSION, VERSION


def version_text() -> str:
    summary = (
        f"lorakit {VERSION} (GNU Radio {GNURADIO_VERSION}, Python {PYTHON_VERSION}, "
        f"vector kernels: {_core.vector_kernels()})"
    )
    return "\n".join([summary, *_grc_advice()])


def _grc_advice() -> list[str]:
    """The paths that GRC lacks. pip has no way to print them while it installs."""
    packages = Path(__file__).parents[2]
    searched = f"{GNURADIO_GRC_PATH}:{os.environ.get('GRC_BLOCKS_PATH', '')}".split(":")
    for prefix in packages.parents[:3]:
        blocks = prefix / "share/gnuradio/grc/blocks"
        if (blocks / "lorakit_rx.block.yml").exists() and str(blocks) not in searched:
            return [
                "For GRC to find the blocks, set:",
                f'    export GRC_BLOCKS_PATH="{blocks}${{GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}}"',
                f'    export PYTHONPATH="{packages}${{PYTHONPATH:+:$PYTHONPATH}}"',
            ]
    return []
