# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link, as hierarchical blocks."""

from typing import Any

from gnuradio import gr

from .. import _core
from . import stages

IQ = gr.io_signature(1, 1, gr.sizeof_gr_complex)
NO_STREAM = gr.io_signature(0, 0, 0)


class tx(gr.hier_block2):
    """Byte PDUs or strings on the port `payloads` in, IQ of unit amplitude out.

    Options: center, channel or offset, bw, sf, cr, direction, spc, sync_word, preamble, implicit,
    crc, ldro, sx127x, and frame_modulator's burst, gap and backlog. A PDU's metadata may override
    the frame's settings, and give a `tx_time`.
    """

    def __init__(self, rate: float, **options: Any) -> None:
        super().__init__("lorakit_tx", NO_STREAM, IQ)
        self._modulator = stages.frame_modulator(rate, **options)
        self.message_port_register_hier_in("payloads")
        self.msg_connect(self, "payloads", self._modulator, "payloads")
        self.connect(self._modulator, self)

    def dropped(self) -> int:
        """Messages not sent: the wrong ones, and those past the backlog."""
        return self._modulator.dropped()


class rx(gr.hier_block2):
    """IQ in, a PDU for each frame out on the port `frames`.

    Options: center, channel, preset, bw, sf, direction, sync_word, preamble, implicit, cr, crc,
    ldro, coherent, cancel and threads. `decoder` is "full" for the whole receiver. "hard", "spa"
    and "joint" choose the opened chain, which `spc_decoder` and `iterations` then set up.
    """

    def __init__(
        self,
        rate: float,
        *,
        decoder: str = "full",
        spc_decoder: str = "soft",
        iterations: int = 50,
        **options: Any,
    ) -> None:
        super().__init__("lorakit_rx", IQ, NO_STREAM)
        stages.choice(decoder, "decoder", ("full", *stages.HAMMING_DECODERS))
        stages.choice(spc_decoder, "spc_decoder", stages.SPC_DECODERS)
        stages.iteration_limit(iterations)
        self._chain: list[Any]
        if decoder == "full":
            self._chain = [stages.frame_receiver(rate, **options)]
        else:
            self._chain = [
                stages.frame_demodulator(rate, **options),
                stages.spc_decoder(spc_decoder),
                stages.hamming_decoder(decoder, iterations),
            ]
        self.message_port_register_hier_out("frames")
        self.connect(self, self._chain[0])
        for stage, following in zip(self._chain, self._chain[1:], strict=False):
            self.msg_connect(stage, "soft_frames", following, "soft_frames")
        self.msg_connect(self._chain[-1], "frames", self, "frames")

    def statistics(self) -> _core.Statistics:
        """The counts of samples, detections, frames, and rejections by reason."""
        return self._chain[0].statistics()
