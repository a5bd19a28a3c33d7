# SPDX-License-Identifier: GPL-3.0-or-later
"""Live radios. `open_radio` gives the one interface that SoapySDR and rtl_tcp both serve."""

from __future__ import annotations

from . import file, rtl_tcp
from .device import FrontEnd, Gain, Note, Radio
from .soapy import open_device
from .soapy_receiver import SoapyRadio
from .soapy_transmitter import SoapyTransmitter

__all__ = ["FrontEnd", "Gain", "Radio", "open_radio", "open_transmitter"]


def open_radio(name: str, front_end: FrontEnd, note: Note) -> Radio:
    if name.startswith(rtl_tcp.SCHEME):
        return rtl_tcp.RtlTcpRadio(name, front_end, note)
    return SoapyRadio(open_device(name), name, front_end, note)


def open_transmitter(name: str, front_end: FrontEnd) -> SoapyTransmitter:
    """SoapySDR shares a device that is already open under the same name."""
    if name.startswith((rtl_tcp.SCHEME, file.SCHEME)):
        raise ValueError(f"{name} cannot transmit: use a radio such as driver=uhd")
    return SoapyTransmitter(open_device(name), name, front_end)
