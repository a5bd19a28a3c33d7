# SPDX-License-Identifier: GPL-3.0-or-later
import threading
import time

import pmt
import pytest
from flowgraph_kit import Sender, Store, good, on_air, pdu, random_payloads, run, wait, wait_until
from gnuradio import blocks, gr, lorakit

RATE = 250e3
PORT = pmt.intern("soft_frames")


def demodulate(payloads, snr, **options):
    graph, transmitter = gr.top_block(), lorakit.tx(RATE, burst=True, spc=True, **options)
    demodulator = lorakit.frame_demodulator(RATE, sf=7)
    Sender(payloads).feed(graph, transmitter, "payloads")
    graph.connect(transmitter, lorakit.channel(RATE, snr=snr, seed=3), demodulator)
    store = Store(graph, demodulator, "soft_frames")
    run(graph)
    return store.messages()


def decode(soft_frames, spc, hamming):
    graph = gr.top_block()
    first, second = lorakit.spc_decoder(spc), lorakit.hamming_decoder(hamming)
    Sender(soft_frames).feed(graph, first, "soft_frames")
    graph.msg_connect(first, "soft_frames", second, "soft_frames")
    store = Store(graph, second)
    run(graph)
    return store.frames()


@pytest.mark.parametrize("direction", ["up", "down"])
def test_each_better_decoder_delivers_more_frames(direction):
    payloads = random_payloads(120, 32)
    soft_frames = demodulate(payloads, -12, cr=3, direction=direction)

    def delivered(spc, hamming):
        return len(set(good(decode(soft_frames, spc, hamming))) & set(payloads))

    hard, spa, joint = (delivered("none", hamming) for hamming in ("hard", "spa", "joint"))
    assert 0 < hard < spa < joint
    for spc in ("erasure", "soft"):
        assert delivered(spc, "hard") > hard
    assert delivered("soft", "spa") > spa


@pytest.fixture(scope="module")
def soft_frame():
    (message,) = demodulate([b"0123456789"], 5)
    return message


def changed(message, key, value):
    metadata = pmt.dict_add(pmt.car(message), pmt.intern(key), pmt.to_pmt(value))
    return pmt.cons(metadata, pmt.cdr(message))


def test_the_spc_decoder_removes_the_parity_rows(soft_frame):
    graph, decoder = gr.top_block(), lorakit.spc_decoder()
    Sender([soft_frame]).feed(graph, decoder, "soft_frames")
    store = Store(graph, decoder, "soft_frames")
    run(graph)
    (result,) = store.messages()

    assert pmt.length(pmt.cdr(soft_frame)) - pmt.length(pmt.cdr(result)) == 5 * 128
    assert pmt.to_python(pmt.car(result))["spc"] is True


def test_metadata_of_a_users_own_stage_is_passed_on(soft_frame):
    (frame,) = decode([changed(soft_frame, "mine", 42)], "soft", "joint")

    assert (frame["payload"], frame["mine"]) == (b"0123456789", 42)


def test_wrong_soft_frames_are_logged_and_dropped(soft_frame, capfd):
    wrong = [
        pmt.PMT_T,
        pdu(b"bytes"),
        pmt.cons(pmt.make_dict(), pmt.cdr(soft_frame)),
        pmt.cons(pmt.car(soft_frame), pmt.init_f32vector(3, [0, 1, 2])),
        changed(soft_frame, "sf", 99),
        changed(soft_frame, "length", 255),
        changed(soft_frame, "cr", "4/5"),
    ]

    assert good(decode([*wrong, soft_frame], "soft", "spa")) == [b"0123456789"]
    assert "".join(capfd.readouterr()).count("dropped a message") == len(wrong)


class SlowStage(gr.basic_block):
    """A user's own stage, stuck on its first message until it is released."""

    def __init__(self):
        super().__init__("slow_stage", None, None)
        self.released = threading.Event()
        self.count = 0
        self.message_port_register_in(PORT)
        self.set_msg_handler(PORT, self.handle)

    def handle(self, message):
        self.count += 1
        self.released.wait()


@pytest.mark.parametrize("stopped", [False, True])
def test_a_slow_stage_holds_the_chain_back_and_loses_nothing(stopped):
    samples = on_air(random_payloads(40, 2), RATE, gap=0.02)
    graph, slow = gr.top_block(), SlowStage()
    demodulator, spc = lorakit.frame_demodulator(RATE, sf=7), lorakit.spc_decoder()
    graph.connect(blocks.vector_source_c(samples), demodulator)
    graph.msg_connect(demodulator, "soft_frames", spc, "soft_frames")
    graph.msg_connect(spc, "soft_frames", slow, "soft_frames")
    graph.start()
    try:
        wait_until(lambda: spc.nmsgs(PORT) >= 4 and slow.nmsgs(PORT) >= 4 and slow.count)
        time.sleep(0.2)
        assert (spc.nmsgs(PORT), slow.nmsgs(PORT)) == (4, 4)
        assert demodulator.statistics().samples < len(samples) / 2
    finally:
        if stopped:
            graph.stop()
        slow.released.set()
        wait(graph)

    assert slow.count < 40 if stopped else slow.count == 40
