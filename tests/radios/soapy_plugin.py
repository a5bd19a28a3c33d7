# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds the test device. soapy_plugin.cc lists its arguments."""

import functools
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

DRIVER = "driver=lorakit_test"

# Each radio's habits, from the source of its SoapySDR module and of the library under that.
RADIOS = {
    "b200": "key=b200,channels=2,mtu=2040,decimates=16e6,free_clock=1,correction=0,"
    "gains=PGA:76:1,tx_gains=PGA:89.75:0.25,native=CS16:32768",
    "n210": "key=usrp2,mtu=363,decimates=100e6,correction=0,agc=0,"
    "gains=PGA0:31.5:0.5,tx_gains=PGA0:31.5:0.5,native=CS16:32768",
    "rtlsdr": "key=RTLSDR,tx=0,mtu=131072,rates=225001:300000/900001:3200000,clock=doubled,"
    "gains=TUNER:49.6:0,native=CS8:128",
    "hackrf": "key=HackRF,duplex=0,mtu=131072,queue=655360,clock=none,events=underflows,agc=0,"
    "correction=0,gains=LNA:40:8/AMP:14:14/VGA:62:2,tx_gains=VGA:47:1/AMP:14:14,amp_from=51:23,"
    "native=CS8:128,rates=" + "/".join(f"{n}e6:{n}e6" for n in range(1, 21)),
    "lime": "key=FX3,channels=2,mtu=1020,rates=1e5:61.44e6,clock=stream,events=underflows,agc=0,"
    "correction=0,gains=TIA:12:0/LNA:30:0/PGA:31:0,tx_gains=PAD:52:0/IAMP:12:0,native=CS16:32767",
    "pluto": "key=PlutoSDR,queue=16384,rates=65105:61.44e6,clock=none,correction=0,"
    "gains=PGA:73:0,tx_gains=PGA:89:0,native=CS16:2048",
    "airspy": "key=Airspy,tx=0,mtu=65536,rates=10e6:10e6/2.5e6:2.5e6,clock=none,correction=0,"
    "gains=LNA:15:0/MIX:15:0/VGA:15:0,native=CS16:32767",
}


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


def device(like=None, **arguments):
    """`like` is a key of RADIOS."""
    habits = [RADIOS[like]] if like else []
    return ",".join([DRIVER, *habits, *(f"{key}={value}" for key, value in arguments.items())])
