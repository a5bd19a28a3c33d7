# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds the test device. soapy_plugin.cc lists its arguments."""

import functools
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

DRIVER = "driver=lorakit_test"


@functools.cache
def _built():
    folder = tempfile.TemporaryDirectory(prefix="lorakit-soapy-")
    source = Path(__file__).with_suffix(".cc")
    compiler = shlex.split(os.environ.get("CXX", "c++"))
    flags = ["-std=c++17", "-O1", "-shared", "-fPIC"]
    output = f"{folder.name}/liblorakit_test.so"
    subprocess.run([*compiler, *flags, source, "-o", output, "-lSoapySDR"], check=True)
    return folder


def plugin_path():
    """The value for SOAPY_SDR_PLUGIN_PATH. The folder lasts as long as this process."""
    return _built().name


def device(**arguments):
    return ",".join([DRIVER, *(f"{key}={value}" for key, value in arguments.items())])
