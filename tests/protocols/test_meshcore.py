# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib
import random
import struct

import pytest
from gnuradio.lorakit import Interpreter
from gnuradio.lorakit._protocols import compose
from packet_kit import MESHCORE_KEY, meshcore_advert, meshcore_group, read

CLUB_KEY = bytes(range(16))
KEYS = {"meshcore": [{"name": "Club", "key": CLUB_KEY.hex()}, {"name": "#test"}]}
CHANNELS = {
    "Public": MESHCORE_KEY,
    "Club": CLUB_KEY,
    "#test": hashlib.sha256(b"#test").digest()[:16],
}


def heard(payload):
    return read(Interpreter(KEYS), payload, 0x12)


@pytest.fixture(scope="module")
def theirs():
    decoder = pytest.importorskip("meshcoredecoder").MeshCoreDecoder
    store = decoder.create_key_store({"channel_secrets": [key.hex() for key in CHANNELS.values()]})
    options = pytest.importorskip("meshcoredecoder.types.crypto").DecryptionOptions(key_store=store)
    return lambda payload: decoder.decode_with_verification(payload.hex(), options)


def random_start(generator, kind):
    route, size, count = generator.randrange(4), generator.randint(1, 3), generator.randrange(9)
    codes = generator.randbytes(4 * (route in (0, 3)))
    length = bytes([size - 1 << 6 | count])
    return bytes([kind << 2 | route]) + codes + length + generator.randbytes(size * count)


def test_group_texts_agree_with_meshcoredecoder_both_ways(theirs):
    generator = random.Random(1)
    for name, key in list(CHANNELS.items()) * 30:
        text = "".join(generator.choices("ab é:🌲", k=generator.randint(1, 30))).strip() + "."
        made = meshcore_group(b"\1\2\3\4\0Ann: " + text.encode(), key, random_start(generator, 5))
        built = compose("meshcore", text.encode(), KEYS, use=name, sender="Ann")
        for payload in (made, built):
            ours, packet = heard(payload), theirs(payload)
            said = packet.payload["decoded"].decrypted

            assert (ours["text"], said["message"]) == (text, text)
            assert ours["meshcore"]["channel"] == name
            assert ours["meshcore"]["sender"] == said["sender"] == "Ann"
            assert ours["meshcore"]["timestamp"] == said["timestamp"]
            assert ours["meshcore"]["path"] == [hop.lower() for hop in packet.path or []]


def test_adverts_agree_with_meshcoredecoder(theirs):
    generator = random.Random(2)
    for _ in range(40):
        place = (generator.randint(-(10**6) * limit, 10**6 * limit) for limit in (90, 180))
        data = struct.pack("<Bii", 0x90 | generator.randint(1, 4), *place) + "Mast 🌲".encode()
        payload = meshcore_advert(data, generator.randbytes(32), random_start(generator, 4))

        ours, advert = heard(payload), theirs(payload).payload["decoded"]

        assert ours["meshcore"]["signature_ok"] and advert.signature_valid
        assert ours["meshcore"]["public_key"] == advert.public_key.lower()
        assert ours["meshcore"]["name"] == advert.app_data["name"]
        assert {name: ours[name] for name in ("latitude", "longitude")} == advert.app_data[
            "location"
        ]


def test_a_forged_advert_gives_no_name_or_position():
    payload = meshcore_advert(struct.pack("<Bii", 0x92, 10**6, 10**6) + b"Mast")

    fields = heard(payload[:-1] + b"x")

    assert fields.keys() == {"meshcore"} and "name" not in fields["meshcore"]
    assert fields["meshcore"]["signature_ok"] is False


def test_a_strangers_channel_shows_its_hash_and_no_more():
    fields = heard(meshcore_group(b"\1\2\3\4\0Ann: hi", bytes(16)))

    assert fields["meshcore"].keys() == {"type", "route", "path", "hops", "channel_hash"}


@pytest.mark.parametrize(
    "text, expected",
    [
        ("0d 02 a1b2 01020304", {"type": "ack", "hops": 2, "checksum": "01020304"}),
        ("0e 00 01020304 0199", {"type": "ack", "route": "direct", "checksum": "01020304"}),
        ("2a 00 13 01020304", {"type": "multipart", "remaining": 1}),
        ("08 01000200 41 a1b2 d0 0a" + "ff" * 18, {"transport_codes": [1, 2], "path": ["a1b2"]}),
        ("09 00 d0 0a" + "ff" * 34, {"type": "text", "to": "d0", "from": "0a"}),
        ("1e 00 57" + "11" * 32 + "ff" * 18, {"type": "anonymous_request", "from": "11" * 8}),
        ("26 01 f0 01000000 00000000 01 a1b2c3d4", {"path": ["a1b2", "c3d4"], "snr": [-4.0]}),
        ("2e 00 80 04 09000000", {"control": "discover_request", "tag": 9}),
        ("2e 00 92 10 09000000" + "22" * 32, {"role": "repeater", "from": "22" * 8}),
    ],
)
def test_the_other_types_show_what_is_in_the_clear(text, expected):
    assert expected.items() <= heard(bytes.fromhex(text))["meshcore"].items()


@pytest.mark.parametrize(
    "text",
    ["55 00" + "ff" * 19, "15 c1" + "ff" * 23, "15 00" + "ff" * 20, "0d 00 0102", "15 3f 00"],
)
def test_what_cannot_be_meshcore_is_not_called_so(text):
    assert heard(bytes.fromhex(text)) == {}
