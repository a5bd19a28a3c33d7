# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from ether import Ether, delivered, good, receive, receiver
from gnuradio import lorakit
from gnuradio.lorakit import _core

SYMBOL_RATE = 125e3 / 2**8
TOWN = [(0, 0.7), (0.4, 0.5), (1.3, 0.4), (2.6, 0.3)]  # chips late, and gain


def frames(count, **options):
    ether = Ether()
    for _ in range(count):
        ppm = ether.rng.uniform(-10, 10)
        ether.send(**{"sf": 8, "ppm": ppm, "cfo": 868.1 * ppm} | options)
    return ether


@pytest.mark.parametrize("share_of_symbol_rate", [0.01, 0.05, 0.16, 0.33])
@pytest.mark.parametrize(("snr", "least"), [(3, 0.85), (30, 0.97)])
def test_frames_arrive_through_fading(share_of_symbol_rate, snr, least):
    ether = frames(40, snr=snr, doppler=share_of_symbol_rate * SYMBOL_RATE)
    assert delivered(ether, sf=8) >= least


@pytest.mark.parametrize("share_of_symbol_rate", [0.06, 0.12, 0.3])
@pytest.mark.parametrize("paths", [[(0, 1)], TOWN, [(0, 0.75), (3.4, 0.66)]])
def test_strong_frames_arrive_through_echoes_that_fade_fast(paths, share_of_symbol_rate):
    ether = frames(40, sf=9, snr=30, doppler=share_of_symbol_rate * SYMBOL_RATE / 2, paths=paths)
    assert delivered(ether, sf=9, direction="up") >= (1 if len(paths) == 1 else 0.92)


@pytest.mark.parametrize("options", [{"direction": "down"}, {"textbook": True}, {"crc": False}])
def test_every_kind_of_frame_is_followed_through_fading(options):
    assert delivered(frames(20, snr=15, doppler=30, **options), sf=8) >= 0.95


@pytest.mark.parametrize("doppler", [None, 10])
def test_echoes_may_lie_between_chips(doppler):
    assert delivered(frames(30, snr=0, paths=TOWN, doppler=doppler), sf=8) >= 0.93


@pytest.mark.parametrize(
    "options",
    [
        {"sf": 12, "snr": -18, "drift": -400},
        {"sf": 9, "snr": -8, "warm_up": (1000, 0.1)},
        {"sf": 10, "snr": -10, "warm_up": (-1000, 0.3)},
        {"sf": 12, "snr": -15, "warm_up": (300, 0.3)},
        {"sf": 10, "snr": -10, "linewidth": 10},
    ],
    ids=str,
)
def test_a_carrier_may_wander(options):
    assert delivered(frames(5, payload=10, **options), sf=options["sf"]) == 1


@pytest.mark.parametrize("doppler", [20, 100])
def test_a_frame_reports_its_doppler_spread(doppler):
    heard = receive(frames(10, snr=15, doppler=doppler, payload=50).samples(), sf=8)
    assert np.median([frame.doppler_spread for frame in heard]) == pytest.approx(doppler, rel=0.2)
    assert np.median([frame.snr for frame in heard]) == pytest.approx(15, abs=1.5)


def test_a_frame_reports_its_delay_spread():
    [plain] = receive(frames(1).samples(), sf=8)
    [echoed] = receive(frames(1, paths=[(0, 0.75), (4, 0.66)]).samples(), sf=8)
    assert (plain.doppler_spread, plain.delay_spread) == (0, 0)
    assert echoed.delay_spread == pytest.approx(2 / 125e3, rel=0.1)


@pytest.mark.parametrize(
    "channel",
    [{"doppler": 10}, {"doppler": 80}, {"paths": TOWN}, {"paths": TOWN, "doppler": 10}],
    ids=str,
)
def test_a_loud_frame_is_cancelled_through_its_channel(channel):
    ether = Ether()
    for _ in range(12):
        ether.send(40, snr=18, sf=8, cfo=3e3, **channel)
        ether.send(10, snr=-4, sf=7, start=ether.start + 0.04)
    assert delivered(ether, sf="7-8") >= 0.95
    assert delivered(ether, sf="7-8", cancel=False) < 0.7


def test_a_fade_over_the_crc_gives_no_wrong_frame():
    """With the last two symbols gone, eight payloads pass the CRC."""
    ether = Ether()
    for _ in range(150):
        ether.send(33, snr=0)
        ether.signal[-2 * 256 :] *= 0.03
    heard = receive(ether.samples(), sf=7)
    assert len(heard) == 150
    assert set(good(heard)) <= set(ether.sent)


@pytest.mark.parametrize("decoder", ["hard", "spa", "joint"])
def test_no_decoder_vouches_for_a_guess(decoder):
    ether = frames(100, sf=7, snr=-11.5, crc=False)
    demodulator = receiver(kind=_core.Demodulator, sf=7)
    soft_frames = demodulator.push(ether.samples()) + demodulator.flush()

    assert len(soft_frames) > 90
    assert set(good(_core.decode_hamming(soft, decoder) for soft in soft_frames)) <= set(ether.sent)


def test_a_soft_frame_says_whether_another_signal_was_taken_from_it():
    ether = Ether()
    for start in (0.05, 0.25, 0.45):
        ether.send(33, snr=0, start=start)
    samples = ether.samples()
    first, bits = round(0.27 * ether.rate), ether.rng.choice([-1, 1], 72)
    pitch = 20e3 + 2400 * np.repeat(bits, 104)
    samples[first : first + len(pitch)] += 25 * np.exp(2j * np.pi * pitch.cumsum() / ether.rate)

    heard = lorakit.decode(samples, rate=ether.rate, soft=True)

    assert good(heard) == ether.sent
    assert [frame.soft.cleaned for frame in heard] == [False, True, False]
