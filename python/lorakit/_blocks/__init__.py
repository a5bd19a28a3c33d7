# SPDX-License-Identifier: GPL-3.0-or-later
"""The GNU Radio blocks. They are named in lower case, as GNU Radio's own are."""

from .counter import error_counter
from .link import rx, tx
from .printer import frame_printer
from .simulated_channel import channel
from .stages import (
    chirp_modulator,
    dechirp_fft,
    frame_demodulator,
    frame_modulator,
    frame_receiver,
    hamming_decoder,
    spc_decoder,
)

__all__ = [
    "channel",
    "chirp_modulator",
    "dechirp_fft",
    "error_counter",
    "frame_demodulator",
    "frame_modulator",
    "frame_printer",
    "frame_receiver",
    "hamming_decoder",
    "rx",
    "spc_decoder",
    "tx",
]
