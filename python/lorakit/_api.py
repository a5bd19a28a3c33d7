# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem as two functions on arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._options import (
    check_length,
    number,
    receiver_settings,
    switch,
    transmitter_settings,
)

# Converting a piece at a time keeps a memory-mapped recording out of memory, and lets Ctrl-C in.
_PIECE_SAMPLES = 1 << 20


def decode(
    samples: ArrayLike, rate: float | str, *, scan: bool | None = False, **options: Any
) -> list[_core.Frame]:
    """Return the frames in a one-dimensional array of complex samples, earliest first.

    `rate` is in samples a second. The options are those of `lorakit decode`: center, channel,
    preset, scan, sf, bw, direction, sync_word, preamble, implicit, cr, crc, ldro and threads. By
    default it hears SF7 to SF12 at 125 kHz, in both directions, in the middle of the band.

    Frames that fail their CRC are returned too: check `frame.crc`.
    """
    stream = _as_stream(samples)
    receiver = _receiver(number(rate, "rate"), scan, **options)
    frames = []
    for first in range(0, len(stream), _PIECE_SAMPLES):
        piece = stream[first : first + _PIECE_SAMPLES]
        frames += receiver.push(np.ascontiguousarray(piece, np.complex64))
    return sorted(frames + receiver.flush(), key=lambda frame: frame.time)


def encode(payload: bytes | str, rate: float | str, **options: Any) -> NDArray[np.complex64]:
    """Return one frame as complex samples of unit amplitude. Text is sent as UTF-8.

    `rate` is in samples a second. The options are those of `lorakit encode`: center, channel,
    sf, bw, direction, sync_word, preamble, implicit, cr, crc, ldro, spc and sx127x. By default
    it sends LoRa at SF7, 125 kHz and CR 4/5, with a header and a CRC.
    """
    data = _as_bytes(payload)
    settings = transmitter_settings(rate=number(rate, "rate"), **options)
    check_length(data, options.get("implicit"))
    return _core.Burst(data, settings).render()


def _receiver(rate: float, scan: bool | None, **options: Any) -> Any:
    if scan is None or not switch(scan, "scan"):
        return _core.Receiver(receiver_settings(rate=rate, **options))

    from ._diagnosis.scan import Scanner

    if options.get("bw") is None and rate < _core.Channel().bw:
        options["bw"] = rate
    return Scanner(receiver_settings(rate=rate, **options))


def _as_stream(samples: ArrayLike) -> NDArray[Any]:
    stream = np.asarray(samples)
    if stream.dtype.kind in "SUO":
        raise TypeError(
            f"samples must be an array of complex numbers, not {type(samples).__name__}: "
            "read a cf32 file with numpy.fromfile(path, numpy.complex64)"
        )
    if stream.ndim != 1:
        raise ValueError(f"samples must have one dimension, not the shape {stream.shape}")
    if stream.size and stream.dtype.kind != "c":
        raise TypeError(
            f"samples must be complex, not {stream.dtype}: "
            "for interleaved I and Q, pass samples[0::2] + 1j * samples[1::2]"
        )
    return stream


def _as_bytes(payload: Any) -> bytes:
    if isinstance(payload, str):
        return payload.encode()
    try:
        # Item by item: bytes(5) is five zeros, and bytes() of an int64 array is its memory.
        return bytes(list(payload))
    except (TypeError, ValueError):
        raise TypeError("payload must be bytes, text, or integers from 0 to 255") from None
