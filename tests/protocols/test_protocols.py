# SPDX-License-Identifier: GPL-3.0-or-later
import random

import pytest
from gnuradio.lorakit._protocols import describe, summarize


def lorawan(text):
    return describe(bytes.fromhex(text), 0x34).get("lorawan")


def test_a_lorawan_data_frame_shows_its_address_counter_and_port():
    assert lorawan("80 04030201 a2 3412 0206 0a c0ffee 11223344") == {
        "type": "confirmed_up",
        "dev_addr": "01020304",
        "adr": True,
        "ack": True,
        "fcnt": 0x1234,
        "fopts": "0206",
        "fport": 10,
        "mic": "11223344",
    }


def test_an_empty_lorawan_frame_has_no_port():
    assert lorawan("60 04030201 20 0100 11223344")["fport"] is None


def test_a_join_request_shows_both_identifiers():
    assert lorawan("00 0807060504030201 1817161514131211 0201 aabbccdd") == {
        "type": "join_request",
        "join_eui": "0102030405060708",
        "dev_eui": "1112131415161718",
        "dev_nonce": 258,
        "mic": "aabbccdd",
    }


def test_a_rejoin_request_shows_the_network_or_the_join_server():
    device = "1817161514131211 0100 aabbccdd"

    assert lorawan(f"c0 00 030201 {device}")["net_id"] == "010203"
    assert lorawan(f"c0 01 0807060504030201 {device}")["join_eui"] == "0102030405060708"
    assert lorawan(f"c0 02 030201 {device}")["dev_eui"] == "1112131415161718"


def test_a_join_accept_shows_nothing_that_is_encrypted():
    assert lorawan("20" + "ab" * 16) == {"type": "join_accept"}


@pytest.mark.parametrize(
    "text",
    ["", "40 04030201 00 0100 112233", "40 04030201 0f 0100 11223344", "41" + "00" * 20, "00" * 22],
)
def test_what_cannot_be_lorawan_is_not_called_so(text):
    assert lorawan(text) is None


def test_a_meshtastic_frame_shows_its_route():
    payload = bytes.fromhex("ffffffff 78563412 04030201 6a 08 00 78 c0ffee")

    described = describe(payload, 0x2B)

    assert described["meshtastic"] == {
        "to": "!ffffffff",
        "from": "!12345678",
        "id": 0x01020304,
        "hop_limit": 2,
        "hop_start": 3,
        "want_ack": True,
        "via_mqtt": False,
        "channel_hash": 8,
        "next_hop": 0,
        "relay_node": 0x78,
    }
    assert summarize(described).startswith("Meshtastic !12345678 to all")
    assert describe(payload, 0x12) == describe(payload[:15], 0x2B) == {}


def test_any_payload_has_a_printable_summary():
    generator = random.Random(1)
    for _ in range(5000):
        payload = generator.randbytes(generator.randrange(40))
        assert summarize(describe(payload, generator.choice((0x34, 0x2B)))).isprintable()
