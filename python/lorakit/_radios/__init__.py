# SPDX-License-Identifier: GPL-3.0-or-later
"""Live radios. `open_radio` gives the one interface that SoapySDR and rtl_tcp both serve."""

from __future__ import annotations

from .device import FrontEnd, Note, Radio
from .rtl_tcp import SCHEME, RtlTcpRadio
from .soapy import SoapyRadio, open_device
from .soapy_transmitter import SoapyTransmitter

__all__ = ["FrontEnd", "Radio", "open_radio", "open_transmitter"]


def open_radio(name: str, front_end: FrontEnd, note: Note) -> Radio:
    if name.startswith(SCHEME):
        return RtlTcpRadio(name, front_end, note)
    return SoapyRadio(open_device(name), name, front_end, note)


def open_transmitter(name: str, front_end: FrontEnd) -> SoapyTransmitter:
    """SoapySDR shares a device that is already open under the same name."""
    if name.startswith(SCHEME):
        raise ValueError("an rtl_tcp radio cannot transmit: use one such as driver=uhd")
    return SoapyTransmitter(open_device(name), name, front_end)
