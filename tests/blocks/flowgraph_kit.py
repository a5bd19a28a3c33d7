# SPDX-License-Identifier: GPL-3.0-or-later
"""Small flowgraphs for the tests. Each has a deadline, so that a hang is a failure."""

import threading
import time
from collections import deque
from contextlib import contextmanager

import numpy as np
import pmt
from gnuradio import blocks, gr, lorakit

DEADLINE_SECONDS = 60
NOT_DONE = pmt.cons(pmt.intern("done"), pmt.from_long(0))


def pdu(payload, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(payload), list(payload)))


def tag(offset, key, value):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


def device_time(seconds, fraction=0.0):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def random_payloads(count, length, seed=1):
    rng = np.random.default_rng(seed)
    return [rng.bytes(length) for _ in range(count)]


class Sender(gr.sync_block):
    """Publishes its messages when the flowgraph starts, and is then done."""

    def __init__(self, messages):
        super().__init__("sender", None, [np.uint8])
        self.messages = [pdu(one) if isinstance(one, bytes) else one for one in messages]
        self.message_port_register_out(pmt.intern("out"))

    def feed(self, graph, block, port):
        graph.connect(self, blocks.null_sink(1))
        graph.msg_connect(self, "out", block, port)
        graph.sender = self  # GNU Radio does not keep a Python block alive
        return self

    def work(self, inputs, outputs):
        for message in self.messages:
            self.message_port_pub(pmt.intern("out"), message)
        return -1


class Port(gr.basic_block):
    """Sends to a block's message port whenever the test says."""

    def __init__(self, graph, block, port):
        super().__init__("port", None, None)
        self.message_port_register_out(pmt.intern("out"))
        graph.msg_connect(self, "out", block, port)

    def send(self, message):
        self.message_port_pub(pmt.intern("out"), message)


class Feed(gr.sync_block):
    """A stream that has only what the test has put in so far."""

    def __init__(self, dtype=np.complex64):
        super().__init__("feed", None, [dtype])
        self.pieces = deque()
        self.total = 0
        self.ended = False

    def put(self, items):
        self.total += len(items)
        self.pieces.append(items)
        self._post(pmt.intern("system"), NOT_DONE)  # wakes the thread

    def end(self):
        self.ended = True

    def work(self, inputs, outputs):
        ended = self.ended  # read first, in case the last piece comes in between
        if not self.pieces:
            return -1 if ended else 0
        count = min(len(self.pieces[0]), len(outputs[0]))
        outputs[0][:count] = self.pieces[0][:count]
        self.pieces[0] = self.pieces[0][count:]
        if not len(self.pieces[0]):
            self.pieces.popleft()
        return count


class Store:
    """Keeps the messages of a port."""

    def __init__(self, graph, block, port="frames"):
        self.block = blocks.message_debug()
        graph.msg_connect(block, port, self.block, "store")

    def __len__(self):
        return self.block.num_messages()

    def messages(self):
        return [self.block.get_message(index) for index in range(len(self))]

    def frames(self):
        return [
            pmt.to_python(pmt.car(one)) | {"payload": bytes(pmt.u8vector_elements(pmt.cdr(one)))}
            for one in self.messages()
        ]


def good(frames):
    return [frame["payload"] for frame in frames if frame["crc"] == "ok"]


def wait(graph):
    deadline = time.monotonic() + DEADLINE_SECONDS
    timer = threading.Timer(DEADLINE_SECONDS, graph.stop)
    timer.start()
    graph.wait()
    timer.cancel()
    assert time.monotonic() < deadline, "the flowgraph did not end by itself"


def run(graph, *arguments):
    graph.start(*arguments)
    wait(graph)


@contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def wait_until(condition):
    deadline = time.monotonic() + DEADLINE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def through(block, samples, *arguments, tags=()):
    """The sink that holds what a stream block made of the samples."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples, False, 1, tags), block, sink)
    run(graph, *arguments)
    return sink


def samples_of(sink):
    return np.array(sink.data(), np.complex64)


def transmit(messages, transmitter):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    Sender(messages).feed(graph, transmitter, "payloads")
    graph.connect(transmitter, sink)
    run(graph)
    return sink


def on_air(messages, rate, snr=10, **options):
    """Frames in noise, as samples."""
    clean = samples_of(transmit(messages, lorakit.tx(rate, burst=True, **options)))
    return samples_of(through(lorakit.channel(rate, snr=snr), clean))


def receive(samples, receiver, *arguments, tags=()):
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples, False, 1, tags), receiver)
    store = Store(graph, receiver)
    run(graph, *arguments)
    return store.frames()


def link(messages, transmitter, channel, receiver):
    graph = gr.top_block()
    Sender(messages).feed(graph, transmitter, "payloads")
    graph.connect(transmitter, channel, receiver)
    store = Store(graph, receiver)
    run(graph)
    return store.frames()
