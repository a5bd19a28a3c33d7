# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import packet_kit as kit
import pmt
from gnuradio import blocks, gr, lorakit

RATE = 125e3
KEYS = {"lorawan": [kit.PERSONALISED]}
NO_READINGS = kit.meshtastic(kit.meshtastic_data(67, b"\x12\x00"), id=0xFFFFFFFE)


def test_a_flowgraph_reads_messages_with_the_users_keys_and_prints_them(capfd):
    sent = [(kit.lorawan(3, b"21 C"), 0x34), (NO_READINGS, 0x2B), (b"\xff\xfe", 0x12)]
    bursts = [np.pad(lorakit.encode(one, RATE, sync_word=word), 3000) for one, word in sent]
    graph, store = gr.top_block(), blocks.message_debug()
    receiver, interpreter = lorakit.rx(RATE, sf=7), lorakit.frame_interpreter(KEYS)
    graph.connect(blocks.vector_source_c(np.concatenate(bursts)), receiver)
    graph.msg_connect(receiver, "frames", interpreter, "frames")
    graph.msg_connect(interpreter, "messages", store, "store")
    graph.msg_connect(interpreter, "messages", lorakit.frame_printer(json=True), "frames")

    graph.run()

    pdus = [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]
    assert [bytes(data) for _, data in pdus] == [payload for payload, _ in sent]
    assert pdus[0][0]["headline"].endswith('FPort 1: "21 C"') and pdus[0][0]["sf"] == 7
    printed = [json.loads(line) for line in capfd.readouterr().out.splitlines()]
    assert printed[0]["lorawan"] == lorakit.Interpreter(KEYS).describe(printed[0])["lorawan"]
    assert printed[1]["meshtastic"]["id"] == 0xFFFFFFFE
