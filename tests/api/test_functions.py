# SPDX-License-Identifier: GPL-3.0-or-later
import json
import pickle

import numpy as np
import pytest
from gnuradio import lorakit


def heard(frames):
    return [(frame.payload, frame.crc) for frame in frames]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sf": 9, "direction": "down", "sync_word": 0x3444},
        {"implicit": 5, "cr": "4/7"},
        {"center": "868M", "channel": "868.1M", "bw": "62.5k"},
    ],
)
def test_both_ends_take_the_same_options(options):
    samples = lorakit.encode(b"hello", rate="500k", **options)

    assert samples.dtype == np.complex64
    assert heard(lorakit.decode(samples, rate="500k", **options)) == [(b"hello", "ok")]


@pytest.mark.parametrize(
    "payload",
    ["é", bytearray(b"\xc3\xa9"), memoryview(b"\xc3\xa9"), [195, 169], np.array([195, 169])],
)
def test_payloads_of_any_type(payload):
    assert np.array_equal(lorakit.encode(payload, 125e3), lorakit.encode(b"\xc3\xa9", 125e3))


@pytest.mark.parametrize("payload", [5, None, [256], [0.5]])
def test_what_is_no_payload_is_refused(payload):
    with pytest.raises(TypeError, match="payload"):
        lorakit.encode(payload, 125e3)


def test_payloads_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="255"):
        lorakit.encode(bytes(256), 125e3)
    with pytest.raises(ValueError, match="implicit is 4 bytes, but the payload has 3"):
        lorakit.encode(b"abc", 125e3, implicit=4)


@pytest.mark.parametrize(
    "convert",
    [list, lambda x: x.astype(complex), lambda x: x.astype(">c8"), lambda x: np.repeat(x, 2)[::2]],
)
def test_samples_of_any_complex_type_and_layout(convert):
    samples = convert(lorakit.encode(b"hi", 250e3))

    assert heard(lorakit.decode(samples, 250e3)) == [(b"hi", "ok")]


@pytest.mark.parametrize("samples", [np.zeros(8), np.zeros((2, 8), complex), "file.cf32", None])
def test_what_is_no_stream_is_refused(samples):
    with pytest.raises((TypeError, ValueError), match="samples must"):
        lorakit.decode(samples, 250e3)


def test_no_samples_hold_no_frames():
    assert lorakit.decode([], 250e3) == []


@pytest.mark.parametrize("function", [lorakit.decode, lorakit.encode])
def test_the_rate_has_no_default(function):
    with pytest.raises(ValueError, match="rate"):
        function([], rate=None)


def test_frames_come_earliest_first():
    samples = lorakit.encode(b"long", 250e3, sf=10)
    short = lorakit.encode(b"short", 250e3, sf=7, direction="down")
    samples[5000 : 5000 + len(short)] += short

    assert [frame.payload for frame in lorakit.decode(samples, 250e3)] == [b"long", b"short"]


def test_scan_finds_a_channel_that_was_not_given():
    samples = np.pad(lorakit.encode(b"here", 1e6, channel="300k", sf=8), 100_000)
    samples += 0.1 * np.random.default_rng(1).normal(size=2 * len(samples)).view(complex)

    [frame] = lorakit.decode(samples, 1e6, scan=True)

    assert frame.payload == b"here"
    assert frame.frequency + frame.cfo == pytest.approx(300e3, abs=200)


def test_a_frame_prints_and_travels():
    frame = lorakit.Frame(
        time=0.5, frequency=868.1e6, bw=125e3, sf=7, cr=1, snr=-3.21, crc="ok", payload=b"\x1b[2J"
    )

    assert repr(frame) == (
        "<Frame at 0.500000 s, 868100000 Hz, SF7 125 kHz up, CR 4/5, snr -3.2 dB, "
        r"crc ok: b'\x1b[2J'>"
    )
    assert pickle.loads(pickle.dumps(frame)) == frame != lorakit.Frame()
    assert json.loads(json.dumps(frame.as_dict()))["payload"] == "1b5b324a"


def test_a_preset_names_the_channels():
    samples = lorakit.encode(b"up", "2M", center="867.8M", channel="867.3M", sync_word=0x34)

    [frame] = lorakit.decode(samples, "2M", center="867.8M", preset="eu868")

    assert (frame.payload, frame.frequency) == (b"up", 867.3e6)
