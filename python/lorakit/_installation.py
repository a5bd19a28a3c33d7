# SPDX-License-Identifier: GPL-3.0-or-later
"""Loads the extension modules, and says in a sentence why one does not fit its surroundings."""

import sys
from importlib import import_module

try:
    from ._build import GNURADIO_PREFIX, GNURADIO_VERSION, PYTHON_VERSION, VERSION
except ImportError:
    raise ImportError(
        "this is lorakit's source, not a build: run your program through scripts/env, and "
        "import it with `from gnuradio import lorakit`"
    ) from None

__all__ = ["VERSION", "load"]

_BUILT_FOR = f"Python {PYTHON_VERSION} and GNU Radio {GNURADIO_VERSION} in {GNURADIO_PREFIX}"


def load(extension: str) -> None:
    if "{}.{}".format(*sys.version_info) != PYTHON_VERSION:
        raise ImportError(
            f"this lorakit was built for {_BUILT_FOR}, but {sys.executable} is Python "
            f"{sys.version.split()[0]}: use GNU Radio's Python, or build lorakit again"
        )
    if extension == "_native_blocks":
        _load_gnuradio()
    try:
        import_module(f".{extension}", __package__)
    except ImportError as error:
        cause = "another pybind11" if "unknown base type" in str(error) else error
        raise ImportError(
            f"this lorakit was built for {_BUILT_FOR}, and no longer loads ({cause}): "
            "build it again"
        ) from None


def _load_gnuradio() -> None:
    try:
        import_module("gnuradio.gr")
    except ImportError as error:
        raise ImportError(
            f"the blocks need {_BUILT_FOR}, but {sys.executable} cannot import GNU Radio "
            f"({error}): use GNU Radio's Python, or a virtual environment made from it with "
            "--system-site-packages and with its NumPy"
        ) from None
