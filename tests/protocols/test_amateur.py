# SPDX-License-Identifier: GPL-3.0-or-later
"""LoRa-APRS and MeshCom."""

import random

import pytest
from gnuradio.lorakit import Interpreter
from packet_kit import aprs, meshcom, read


def heard(payload, sync_word=0x12):
    return read(Interpreter(), payload, sync_word)


def random_line(generator):
    def pick(characters, count=1):
        return "".join(generator.choices(characters, k=count))

    def angle(degrees, width):
        return f"{generator.randrange(1, degrees):0{width}}{generator.randrange(6000) / 100:05.2f}"

    digits = [chr(code) for code in range(34, 123)]
    plain = f"{angle(90, 2)}{pick('NS')}/{angle(180, 3)}{pick('EW')}>088/036/A=001234 hi"
    compressed = f"L{pick(digits, 8)}k{pick(digits, 2)}{pick('GQ')}hi"
    mic_e = f'`{pick(digits[4:])}{pick(digits[4:60])}{pick(digits[:80])}n"O>/"4T}}hi'
    destination = f"{pick('0123PQR', 3)}{pick('0189PXY', 3)}"
    starts = ["!", "=", "@092345z", ";LEADER   *092345z"]
    body = generator.choice([pick(starts) + plain, pick(starts) + compressed, mic_e])
    return f"N0CALL-7>{destination},WIDE1-1:{body}"


def test_positions_agree_with_aprslib():
    aprslib, generator = pytest.importorskip("aprslib"), random.Random(1)
    for _ in range(500):
        line = random_line(generator)
        fields, theirs = heard(aprs(line)), aprslib.parse(line)
        ours = fields | fields["aprs"]

        assert (ours["source"], ours["path"]) == (theirs["from"], theirs["path"])
        assert ours["symbol"] == theirs["symbol_table"] + theirs["symbol"]
        assert ours["text"] == theirs["comment"]
        for name, error in {"latitude": 1e-6, "longitude": 1e-6, "altitude": 0.06}.items():
            assert ours.get(name) == pytest.approx(theirs.get(name), abs=error), line
        assert ours.get("speed") == pytest.approx(theirs.get("speed"), abs=0.06), line


@pytest.mark.parametrize(
    "rest, text, expected",
    [
        ("::N1CALL   :see you{42", "see you", {"addressee": "N1CALL", "message_id": "42"}),
        ("::N1CALL   :ack42", None, {"type": "ack", "message_id": "42"}),
        (",DB0ABC*,WIDE1*:>on air\n", "on air", {"type": "status", "hops": 1}),
        (",DB0ABC,DB0DEF*,WIDE2-1:T#005,199", "005,199", {"type": "telemetry", "hops": 2}),
        (":}N2CALL>APRS,TCPIP*::N1CALL   :hi", "hi", {"type": "third_party", "name": "N2CALL"}),
        (":!9999.00N/01130.00E>lost", "lost", {"type": "position"}),
        (":?APRS?", "?APRS?", {"type": "other"}),
    ],
)
def test_the_other_types_give_their_text_and_no_position(rest, text, expected):
    fields = heard(aprs(f"N0CALL>APLRG1{rest}"))

    assert fields.get("text") == text and "latitude" not in fields
    assert expected.items() <= fields["aprs"].items()


def test_weather_is_metric():
    fields = heard(aprs("N0CALL>APLRG1:!4807.50N/01130.00E_.../...g...t050h00b10132 hut"))

    assert fields["aprs"]["weather"] == {"temperature": 10.0, "humidity": 100, "pressure": 1013.2}
    assert fields["text"] == "hut"


def test_meshcom_gives_a_relayed_position_with_its_readings():
    text = b"0122.64S/10356.52W#hut/B=085/A=000161/P=1004.9/T=-2.5/R=9;232;"

    fields = heard(meshcom(b"!", b"N0CALL-1,N1CALL-12>*", text), 0x2B)

    assert (fields["latitude"], fields["longitude"]) == pytest.approx((-1.377333, -103.942))
    assert fields["text"] == "hut" and "meshtastic" not in fields
    own = fields["meshcom"]
    assert (own["source"], own["path"], own["hop_limit"]) == ("N0CALL-1", ["N1CALL-12"], 5)
    assert own["telemetry"] == {"battery_level": 85, "pressure": 1004.9, "temperature": -2.5}
    assert own["altitude"] == 49.1


def test_meshcom_gives_a_direct_message_and_both_kinds_of_acknowledgement():
    message = heard(meshcom(b":", b"N0CALL>N1CALL", "grüß: dich{042".encode()), 0x2B)
    answer = heard(meshcom(b":", b"N1CALL>N0CALL", b"N0CALL   :ack042"), 0x2B)["meshcom"]
    receipt = heard(bytes.fromhex("41 01000000 85 04030201 01 00"), 0x2B)["meshcom"]

    assert (message["text"], message["meshcom"]["message_id"]) == ("grüß: dich", "042")
    assert (answer["type"], answer["message_id"]) == ("ack", "042")
    assert (receipt["type"], receipt["answers"]) == ("ack", 0x01020304)


def test_meshcom_needs_its_sum_to_agree():
    assert heard(meshcom(b":", b"N0CALL>*", b"hello").replace(b"hello", b"jello"), 0x2B) == {}
