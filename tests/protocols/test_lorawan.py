# SPDX-License-Identifier: GPL-3.0-or-later
import json
import random
import shutil
import struct
import subprocess
from pathlib import Path

import packet_kit as kit
import pytest
from gnuradio.lorakit import Interpreter
from gnuradio.lorakit._protocols import compose
from packet_kit import JOINING, PERSONALISED, join_accept, join_request, lorawan, read


def heard(payload, interpreter=None, sync_word=0x34, **frame):
    payload = bytes.fromhex(payload) if isinstance(payload, str) else payload
    return read(interpreter or Interpreter(), payload, sync_word, **frame).get("lorawan")


def knowing(*devices):
    return Interpreter({"lorawan": list(devices)})


@pytest.fixture(scope="module")
def lora_packet():
    node = shutil.which("node")
    if (
        not node
        or subprocess.run([node, "-r", "lora-packet", "-e", "0"], capture_output=True).returncode
    ):
        pytest.skip("needs Node.js and npm's lora-packet")

    def ask(jobs):
        words = [node, Path(__file__).with_name("lora_packet.js")]
        return json.loads(subprocess.check_output(words, input=json.dumps(jobs).encode()))

    return ask


def random_session(generator, is_1_1):
    sizes = {"dev_eui": 8, "app_key": 16} | ({"nwk_key": 16} if is_1_1 else {})
    device = {name: generator.randbytes(size).hex() for name, size in sizes.items()}
    sizes = {"join_eui": 8, "dev_nonce": 2, "join_nonce": 3, "net_id": 3, "dev_addr": 4}
    job = device | {name: generator.randbytes(size).hex() for name, size in sizes.items()}
    frames = []
    for step in range(8):  # of 20,000, so that the counters pass 16 bits twice
        fcnt, data = step * 20_000 + 1, generator.randbytes(generator.randint(1, 50)).hex()
        common = {"fcnt": fcnt, "fport": generator.randint(1, 200), "plaintext": data}
        rate_and_channel = bytes([0, 0, generator.randrange(6), generator.randrange(72)]).hex()
        frames.append(common | {"kind": 4, "ack": False, "fopts": "02", "extra": rate_and_channel})
        answered = struct.pack("<H", fcnt % 65536).hex()
        frames.append(common | {"kind": 3, "ack": True, "fopts": "020701", "extra": answered})
    return device, job | {"frames": frames, "cf": generator.choice(["", "184f84" + "00" * 13])}


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_joins_and_sessions_from_lora_packet_are_read(lora_packet, version):
    generator = random.Random(version)
    devices, jobs = zip(
        *(random_session(generator, version == "1.1") for _ in range(5)), strict=True
    )
    interpreter = knowing(*devices)

    for job, payloads in zip(jobs, lora_packet(jobs), strict=True):
        request, accept, *frames = (heard(payload, interpreter) for payload in payloads)

        assert request["mic_ok"] and accept["mic_ok"] and accept["version"] == version
        for name in ("dev_eui", "dev_addr", "net_id", "join_eui"):
            assert accept[name] == job[name]
        assert (accept["rx1_dr_offset"], accept["rx2_data_rate"], accept["rx_delay"]) == (1, 3, 5)
        assert accept.get("frequencies") == ([867_100_000] if job["cf"] else None)
        for ours, sent in zip(frames, job["frames"], strict=True):
            assert ours["mic_ok"]
            assert (ours["fcnt"], ours["plaintext"]) == (sent["fcnt"], sent["plaintext"])
            assert ours["mac"][0]["name"] == ("LinkCheckAns" if sent["ack"] else "LinkCheckReq")
        for at in (-1, -3, -6):  # in each half of the MIC, and in the payload
            altered = bytearray.fromhex(payloads[-2])
            altered[at] ^= 1
            assert heard(altered, interpreter)["mic_ok"] is False


def test_lora_packet_reads_our_uplinks(lora_packet):
    generator, jobs, expected = random.Random(3), [], []
    for _ in range(50):
        data, fcnt = generator.randbytes(generator.randint(1, 200)), generator.getrandbits(32)
        options = {"fport": generator.choice([0, 1, 223]), "confirmed": generator.random() < 0.5}
        payload = compose("lorawan", data, {"lorawan": [PERSONALISED]}, fcnt=fcnt, **options)
        jobs.append(PERSONALISED | {"payload": payload.hex(), "fcnt": fcnt})
        expected.append([True, options["confirmed"], data.hex()])

    assert lora_packet(jobs) == expected


def test_without_keys_a_data_frame_shows_its_header_and_clear_commands():
    assert heard("80 04030201 e1 3412 02 0a c0ffee 11223344") == {
        **{"type": "confirmed_up", "dev_addr": "01020304", "fcnt": 0x1234, "fport": 10},
        **{"adr": True, "adr_ack_req": True, "ack": True, "class_b": False},
        **{"fopts": "02", "mac": [{"name": "LinkCheckReq"}], "mic": "11223344"},
    }
    assert heard("60 04030201 20 0100 11223344")["fport"] is None


def test_without_keys_a_join_shows_what_is_not_encrypted():
    device = "1817161514131211 0201 aabbccdd"

    assert heard(f"00 0807060504030201 {device}") == {
        **{"type": "join_request", "join_eui": "0102030405060708", "dev_eui": "1112131415161718"},
        **{"dev_nonce": 258, "mic": "aabbccdd"},
    }
    assert heard(f"c0 00 030201 {device}")["net_id"] == "010203"
    assert heard(f"c0 01 0807060504030201 {device}")["join_eui"] == "0102030405060708"
    assert heard("20" + "ab" * 16) == {"type": "join_accept"}


@pytest.mark.parametrize(
    "text",
    ["", "40 04030201 00 0100 112233", "40 04030201 0f 0100 11223344", "41" + "00" * 20, "00" * 22],
)
def test_what_cannot_be_lorawan_is_not_called_so(text):
    assert heard(text) is None


def test_the_private_sync_word_needs_sf5_or_sf6_or_a_good_mic():
    assert heard(lorawan(1), sync_word=0x12, sf=7) is None
    assert heard(lorawan(1), sync_word=0x12, sf=5)["fcnt"] == 1
    assert heard(lorawan(1), knowing(PERSONALISED), sync_word=0x12, sf=7)["mic_ok"]


def test_a_counter_is_found_far_past_16_bits_and_after_a_reset():
    interpreter = knowing(PERSONALISED)
    counters = [9_000_000, 9_000_001, 8_999_990, 0, 65_535, 65_536]

    assert [heard(lorawan(fcnt), interpreter)["fcnt"] for fcnt in counters] == counters


def test_commands_have_names_and_fields():
    interpreter = knowing(PERSONALISED)
    down = lorawan(1, bytes.fromhex("0352ff0001 0703184f8450 0d0100000080 7f01"), kind=3, fport=0)
    up = lorawan(1, fopts=bytes.fromhex("0306 06fe3d"))

    assert heard(down, interpreter)["mac"] == [
        {"name": "LinkADRReq", "tx_power": 2, "data_rate": 5, "ch_mask": 255}
        | {"nb_trans": 1, "ch_mask_cntl": 0},
        {"name": "NewChannelReq", "ch_index": 3, "frequency": 867100000, "min_dr": 0, "max_dr": 5},
        {"name": "DeviceTimeAns", "gps_seconds": 1, "fraction": 0.5},
        {"name": "unknown", "bytes": "7f01"},
    ]
    assert heard(up, interpreter)["mac"] == [
        {"name": "LinkADRAns", "channel_mask_ack": False, "data_rate_ack": True, "power_ack": True},
        {"name": "DevStatusAns", "battery": 254, "snr": -3},
    ]


def test_a_printable_payload_is_the_frames_text():
    assert read(knowing(PERSONALISED), lorawan(1, b"21.5 C"), 0x34)["text"] == "21.5 C"


def test_a_request_that_was_missed_does_not_make_good_frames_bad():
    interpreter, (accept, keys) = knowing(JOINING), join_accept(dev_nonce=2)
    heard(join_request(1), interpreter, time=0.0)

    assert heard(accept, interpreter, time=600.0)["mic_ok"]
    assert "mic_ok" not in heard(lorawan(0, keys=keys), interpreter)


def test_a_device_that_missed_an_accept_goes_on_in_its_old_session():
    interpreter = knowing(JOINING)
    for nonce in (1, 2):
        heard(join_request(nonce), interpreter)
        heard(join_accept(nonce)[0], interpreter)

    assert heard(lorawan(5, keys=join_accept(1)[1]), interpreter)["mic_ok"]


def test_a_rejoin_starts_a_session_of_1_1():
    def derive(kind, seed):
        return kit.aes(kit.APP_KEY).encryptor().update((bytes([kind]) + seed).ljust(16, b"\0"))

    eui, join_eui, count = bytes.fromhex(kit.DEV_EUI)[::-1], bytes(range(8)), b"\x09\x00"
    request = b"\xc0\x01" + join_eui + eui + count
    fields = b"\1\2\3\x13\0\0" + struct.pack("<IBB", kit.DEV_ADDR, 0x80, 1)
    mic = kit.mic(derive(6, eui), b"\x01" + join_eui + count + b"\x20" + fields)
    accept = b"\x20" + kit.aes(derive(5, eui)).decryptor().update(fields + mic)
    keys = [derive(kind, b"\1\2\3" + join_eui + count) for kind in (3, 2)]
    interpreter = knowing(JOINING | {"nwk_key": kit.APP_KEY.hex()})

    assert heard(request + kit.mic(derive(6, eui), request), interpreter)["mic_ok"]
    assert heard(accept, interpreter)["rejoin_type"] == 1
    assert heard(lorawan(0, b"\xaa", keys, kind=3), interpreter)["plaintext"] == "aa"
