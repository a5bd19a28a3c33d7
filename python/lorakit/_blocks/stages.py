# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ blocks, with the command's options as their keywords."""

from typing import Any

from .. import _native_blocks as native
from .._options import integer, number, receiver_settings, switch, transmitter_settings

SPC_DECODERS = ("none", "erasure", "soft")
HAMMING_DECODERS = ("hard", "spa", "joint")
DIRECTIONS = ("up", "down")


def choice(value: Any, name: str, words: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in words:
        raise ValueError(f"{name} must be one of {', '.join(words)}, not {value!r:.60}")
    return value


def iteration_limit(value: Any) -> int:
    if not 1 <= (iterations := integer(value, "iterations")) <= 1000:
        raise ValueError(f"iterations must be from 1 to 1000, not {iterations}")
    return iterations


class frame_modulator(native.frame_modulator):
    """Byte PDUs or strings on the port `payloads` in, IQ of unit amplitude out.

    Options: center, channel or offset, bw, sf, cr, direction, spc, sync_word, preamble, implicit,
    crc, ldro and sx127x. Each frame is followed by `gap` seconds of zeros. While no frame waits,
    the output is zeros, or nothing if `burst`. Payloads past `backlog` waiting ones are dropped.
    """

    def __init__(
        self,
        rate: float,
        *,
        burst: bool = False,
        gap: float = 0.01,
        backlog: int = 1024,
        **options: Any,
    ) -> None:
        super().__init__(
            transmitter_settings(rate=number(rate, "rate"), **options),
            switch(burst, "burst"),
            number(gap, "gap"),
            integer(backlog, "backlog"),
        )


class frame_receiver(native.frame_receiver):
    """The whole receiver: IQ in, payload PDUs out on the port `frames`. The options are rx's."""

    def __init__(self, rate: float, **options: Any) -> None:
        super().__init__(receiver_settings(rate=number(rate, "rate"), **options))


class frame_demodulator(native.frame_demodulator):
    """IQ in, a PDU of symbol likelihoods for each frame out on the port `soft_frames`.

    The options are rx's.
    """

    def __init__(self, rate: float, **options: Any) -> None:
        super().__init__(receiver_settings(rate=number(rate, "rate"), **options))


class spc_decoder(native.spc_decoder):
    """Uses a frame's parity block and removes it. Both ports are `soft_frames`.

    `decoder` is "soft", "erasure" (one erasure at each position) or "none".
    """

    def __init__(self, decoder: str = "soft") -> None:
        super().__init__(choice(decoder, "decoder", SPC_DECODERS))


class hamming_decoder(native.hamming_decoder):
    """Likelihoods on the port `soft_frames` in, payload PDUs out on `frames`.

    `decoder` is "hard", "spa" (sum-product, for `iterations` at most) or "joint".
    """

    def __init__(self, decoder: str = "joint", iterations: int = 50) -> None:
        super().__init__(choice(decoder, "decoder", HAMMING_DECODERS), iteration_limit(iterations))


class chirp_modulator(native.chirp_modulator):
    """Symbols (int32) in, their chirps out at one sample a chip."""

    def __init__(self, sf: int = 7, direction: str = "up") -> None:
        super().__init__(integer(sf, "sf"), choice(direction, "direction", DIRECTIONS))


class dechirp_fft(native.dechirp_fft):
    """Aligned IQ at one sample a chip in; symbols (int32) and, optionally, their spectra out."""

    def __init__(self, sf: int = 7, direction: str = "up", coherent: bool = False) -> None:
        super().__init__(
            integer(sf, "sf"),
            choice(direction, "direction", DIRECTIONS),
            switch(coherent, "coherent"),
        )
