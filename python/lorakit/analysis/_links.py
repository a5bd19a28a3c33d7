# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be simulated, and the theory that goes with it."""

import dataclasses
import math
from typing import Any

from . import _checks, _theory, error_rates, interference
from ._frame_size import further_blocks, low_rate
from ._orthogonal import wrong_bit_share

_DIRECTIONS = ("up", "down")


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Link:
    sf: int = 7
    cr: int = 0
    decoder: str = "hard"
    iterations: int = 50  # of "spa"
    spc: str = "none"  # or the decoder of a parity block: "erasure" (the paper's) or "soft"
    coherent: bool = False
    direction: str = "up"
    two_paths: bool = False  # a fifth of the power comes one chip late
    interferer_sf: int | None = None  # None is the link's own, here and below
    interferer_direction: str | None = None

    def __post_init__(self) -> None:
        _checks.spreading_factor(self.sf)
        _checks.whole("cr", self.cr, 0, 4)
        _checks.whole("iterations", self.iterations, 1, 1000)
        _checks.one_of("spc", self.spc, ("none", "erasure", "soft"))
        _checks.flag("coherent", self.coherent)
        _checks.one_of("direction", self.direction, _DIRECTIONS)
        _checks.flag("two_paths", self.two_paths)
        if self.interferer_sf is not None:
            _checks.whole("interferer_sf", self.interferer_sf, 5, 12)
        if self.interferer_direction is not None:
            _checks.one_of("interferer_direction", self.interferer_direction, _DIRECTIONS)

    def _native(self) -> dict[str, Any]:
        """The fields of the core's LinkSettings."""
        fields = dataclasses.asdict(self)
        fields["echo"] = _theory.ECHO_SHARE if fields.pop("two_paths") else 0.0
        fields["interferer_sf"] = self.interferer_sf or self.sf
        fields["interferer_direction"] = self.interferer_direction or self.direction
        return fields

    def _uncoded_ber(self, snr: float, sir: float, coherent: bool) -> float | None:
        if self.two_paths:
            return None
        if sir == math.inf:
            return float(error_rates.ber(self.sf, snr, coherent=coherent))
        same_sf = self.interferer_sf in (None, self.sf)
        same_direction = self.interferer_direction in (None, self.direction)
        if same_sf and same_direction and not coherent:
            return float(interference.ber(self.sf, snr, sir))
        return None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Symbols(_Link):
    """A link whose timing and carrier are known, as in the papers. Its error rate is the BER.

    With `cr` 1 to 4, the `decoder` is "hard", "spa" (sum-product) or "joint" (whole blocks from
    symbol likelihoods).
    """

    blocks: int = 10  # under one parity block
    gray: bool = False  # LoRa's Gray code and interleaver, in place of the papers' plain binary
    equalizer: str = "phase"  # or "zero-forcing"
    fractional: bool = False  # the interferer is off by any time, not by whole chips

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.one_of("decoder", self.decoder, ("hard", "spa", "joint"))
        _checks.whole("blocks", self.blocks, 1, 200)
        _checks.one_of("equalizer", self.equalizer, ("phase", "zero-forcing"))
        _checks.flag("gray", self.gray)
        _checks.flag("fractional", self.fractional)
        if self.cr == 0 and self.decoder != "hard":
            raise ValueError(f"decoder {self.decoder} needs a code: cr must be 1 to 4")

    def _native(self) -> dict[str, Any]:
        fields = super()._native()
        fields["zero_forcing"] = fields.pop("equalizer") == "zero-forcing"
        return fields

    def _symbols_per_trial(self) -> int:
        if self.spc != "none":
            return (self.blocks + 1) * (4 + self.cr)
        return 4 + self.cr if self.cr else 1

    def _theory(self, snr: float, sir: float) -> float | None:
        bare = self.cr == 0 and self.spc == "none"
        if bare and self.two_paths and sir == math.inf:
            return _theory.two_path_ber(self.sf, snr, self.coherent, self.equalizer, self.gray)
        uncoded = self._uncoded_ber(snr, sir, self.coherent)
        if uncoded is None or bare:
            return uncoded
        if sir != math.inf:  # one offset lasts a whole block, so errors come together
            return None
        if self.spc == "none" and self.decoder == "hard":
            return float(_theory.hamming_ber(uncoded, self.cr))
        if self.spc == "erasure" and self.cr == 0:
            return float(_theory.spc_ber(self.sf, uncoded, self.blocks))
        return None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Frames(_Link):
    """Whole frames, through the transmitter, the channel model and the receiver.

    Its error rate is the share of frames that do not come out right. The `decoder` "receiver" is
    the one that `lorakit decode` runs; "hard", "spa" and "joint" follow its demodulator alone.
    """

    cr: int = 1
    decoder: str = "receiver"
    coherent: bool = True
    length: int = 33  # payload bytes
    bw: float = 125e3  # Hz

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.one_of("decoder", self.decoder, ("receiver", "hard", "spa", "joint"))
        _checks.whole("length", self.length, 0, 255)
        _checks.within("bw", self.bw, 7.8e3, 1625e3, "Hz")
        if self.decoder == "receiver" and self.spc == "erasure":
            raise ValueError("spc erasure needs decoder hard, spa or joint: the receiver's is soft")

    def _native(self) -> dict[str, Any]:
        whole = self.decoder == "receiver"
        decoder = "joint" if whole else self.decoder
        return {**super()._native(), "whole_receiver": whole, "decoder": decoder}

    def _symbols_per_trial(self) -> int:
        blocks = further_blocks(self.sf, self.length, low_rate(self.sf, self.bw))
        return 8 + (blocks + (self.spc != "none" and blocks > 0)) * (4 + self.cr)

    def _theory(self, snr: float, sir: float) -> float | None:
        """The textbook receiver, as a yardstick: in perfect step, noncoherent, hard, no SPC."""
        uncoded = self._uncoded_ber(snr, sir, False)
        if uncoded is None:
            return None
        ser, ldro = uncoded / wrong_bit_share(self.sf), low_rate(self.sf, self.bw)
        return _theory.hard_frame_error_rate(self.sf, ser, self.length, self.cr, ldro)
