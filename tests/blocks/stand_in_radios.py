# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a compiled flowgraph with its radio replaced: stand_in_radios.py SCRIPT [ARGUMENTS].

A receiver plays air.cf32 and loses LOST samples at LOST_AT. A transmitter writes each burst to
air.cf32. The USRPs print the calls that they get, and take only methods that the real blocks have.
"""

import runpy
import sys

import numpy as np
import pmt
from flowgraph_kit import device_time, tag
from gnuradio import blocks, gr, soapy, uhd

AIR = "air.cf32"
LOST_AT, LOST = 75_000, 30_000
soapy_source = soapy.source


def rtlsdr(device, *arguments):
    assert device == "driver=rtlsdr"
    faults = f"overflow={LOST_AT}:{LOST},clock=doubled"
    return soapy_source(f"driver=lorakit_test,play={AIR},pace=4,{faults}", *arguments)


class Usrp(gr.hier_block2):
    def __getattr__(self, name):
        if name.startswith("set_") and hasattr(self.real, name):
            return lambda *arguments: print("call", name, *arguments, flush=True)
        return super().__getattr__(name)


class UsrpSource(Usrp):
    """Like gr-uhd's, it tags each channel's first sample, and the first after each overflow.

    With `repeat` it plays the file again and again at the radio's pace, and loses nothing.
    """

    real = uhd.usrp_source
    repeat = False

    def __init__(self, address, stream):
        assert "type=" in address, "UHD would search the network"
        count = len(stream.channels)
        super().__init__("source", gr.io_signature(0, 0, 0), gr.io_signature(count, count, 8))
        samples, tags = np.fromfile(AIR, np.complex64), []
        if not self.repeat:
            samples = np.delete(samples, slice(LOST_AT, LOST_AT + LOST))
            for offset, taken in [(0, 0), (LOST_AT, LOST_AT + LOST)]:
                tags.append(tag(offset, "rx_time", device_time(1_800_000_000, taken / 1e6)))
                tags.append(tag(offset, "rx_rate", pmt.from_double(1e6)))
        for channel in range(count):
            noise = np.random.default_rng(channel).normal(size=(len(samples), 2)) @ [0.3, 0.3j]
            heard = samples * 0.5j**channel + channel * noise
            source = blocks.vector_source_c(heard, self.repeat, 1, tags)
            self.connect(source, blocks.throttle(8, 1e6, True), (self, channel))


class BurstWriter(gr.sync_block):
    """Like gr-uhd's sink without a length tag, it sends from each tx_sob to the next tx_eob."""

    def __init__(self):
        super().__init__("burst_writer", [np.complex64], None)
        self.pieces = None

    def work(self, inputs, outputs):
        (samples,) = inputs
        offsets = {}
        for one in self.get_tags_in_window(0, 0, len(samples)):
            offsets.setdefault(str(one.key), one.offset - self.nitems_read(0))
        if self.pieces is None:
            assert offsets["tx_sob"] == 0, "samples outside a burst"
            self.pieces = []
        count = offsets.get("tx_eob", len(samples) - 1) + 1
        self.pieces.append(samples[:count].copy())
        if "tx_eob" in offsets:
            with open(AIR, "ab") as file:
                np.concatenate(self.pieces).tofile(file)
            self.pieces = None
            print("burst", flush=True)
        return count


class UsrpSink(Usrp):
    real = uhd.usrp_sink

    def __init__(self, address, stream, length_tag=""):
        assert "type=" in address, "UHD would search the network"
        assert not length_tag
        super().__init__("sink", gr.io_signature(1, 1, 8), gr.io_signature(0, 0, 0))
        self.writer = BurstWriter()
        self.connect(self, self.writer)


def install(repeat=False):
    soapy.source, uhd.usrp_source, uhd.usrp_sink = rtlsdr, UsrpSource, UsrpSink
    UsrpSource.repeat = repeat


if __name__ == "__main__":
    install()
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
