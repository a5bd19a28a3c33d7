# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from ether import Ether, delivered, good, receive


def piles(count, frames, rate=250e3):
    """Each pile has these frames, which start within 30 ms of each other in any order."""
    ether = Ether(rate)
    for _ in range(count):
        first = ether.end + 0.02
        for options in frames:
            cfo = options.get("cfo", 0) + ether.rng.uniform(-8e3, 8e3)
            ether.send(start=first + ether.rng.uniform(0, 0.03), **options | {"cfo": cfo})
    return ether


@pytest.mark.parametrize("snrs", [(5, 5), (20, -3), (5, 5, 5), (15, 9, 3, -3)])
def test_a_pile_on_one_spreading_factor_is_pulled_apart(snrs):
    assert delivered(piles(15, [{"snr": snr, "sf": 8} for snr in snrs]), sf=8) >= 0.93


@pytest.mark.parametrize("loud", [{"sf": 9}, {"direction": "down"}, {"sf": 8, "textbook": True}])
def test_a_frame_is_found_under_one_30_db_stronger(loud):
    ether = piles(10, [{"snr": 27} | loud, {"snr": -3}])
    assert delivered(ether) == 1
    assert delivered(ether, cancel=False) < 0.6


def test_a_frame_that_cannot_be_decoded_is_subtracted_too():
    ether = Ether()
    ether.send(100, snr=25, sf=8, start=0.01)
    ether.signal = ether.signal[: round(0.2 * ether.rate)]
    weak = ether.send(snr=0, start=0.08)
    assert good(receive(ether.samples())) == [weak]


@pytest.mark.parametrize(("offset", "bw", "snr"), [(140e3, 125e3, 45), (100e3, 500e3, 25)])
def test_a_frame_on_another_channel_is_cancelled(offset, bw, snr):
    ether = piles(8, [{"snr": snr, "cfo": offset, "bw": bw, "payload": 200}, {"snr": -7}], 4e6)
    channels = [{"frequency": 0, "sf": 7}, {"frequency": offset, "bw": bw, "sf": 7}]

    assert delivered(ether, channel=channels) >= 0.9
    assert delivered(ether, channel=channels, cancel=False) < 0.7


def test_a_frame_on_two_overlapping_channels_is_reported_once():
    ether = piles(10, [{"snr": 20, "cfo": 10e3}], 1e6)
    frames = receive(ether.samples(), ether.rate, channel=[0, 20e3, 90e3])
    assert [frame.payload for frame in frames] == ether.sent


def test_one_payload_sent_on_two_channels_at_once_is_two_frames():
    ether = Ether(1e6)
    for cfo in (-200e3, 200e3):
        ether.send(b"twice", start=0.01, cfo=cfo)
    assert good(receive(ether.samples(), ether.rate, channel=[-200e3, 200e3])) == ether.sent


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x + 0.05 * x.conj(),
        lambda x: np.clip(x.view(np.float32), -30, 30).view(np.complex64),
    ],
    ids=["mirror image", "clipping"],
)
def test_a_receiver_s_distortion_is_not_a_frame(spoil):
    ether = Ether()
    for _ in range(5):
        ether.send(snr=38)
    assert [frame.payload for frame in receive(spoil(ether.samples()))] == ether.sent


def test_carriers_are_removed_as_they_come_and_go():
    ether = Ether()
    for _ in range(30):
        ether.send(snr=-8, sf=8)
    samples = ether.samples()
    t = np.arange(len(samples)) / ether.rate
    wandering = np.exp(2j * np.pi * t * (21_370 + 3 * t)) * (t % 1 < 0.7)
    samples += 10 + 10 * wandering.astype(np.complex64)
    assert len(good(receive(samples, sf=8))) >= 27


@pytest.mark.parametrize("snr", [0, 30, 50])
def test_a_symbol_under_a_burst_is_an_erasure_however_strong_the_frame(snr):
    ether = Ether()
    for _ in range(20):
        ether.send(snr=snr)
        first = round((ether.start + ether.rng.uniform(0.022, 0.04)) * ether.rate)
        burst = np.exp(2j * np.pi * ether.rng.random(300))  # a little over one symbol
        ether.signal[first : first + 300] += 10 ** ((snr + 28) / 20) * burst

    assert delivered(ether, sf=7) == 1


def test_clicks_are_blanked():
    ether = Ether(500e3)
    for _ in range(15):
        ether.send(snr=-12, sf=9)
    samples = ether.samples()
    for first in ether.rng.integers(len(samples), size=len(samples) // 1000):
        samples[first : first + 10] *= 40
    assert good(receive(samples, ether.rate, sf=9)) == ether.sent


@pytest.mark.parametrize("offset", [70e3, 100e3, 120e3])
@pytest.mark.parametrize("frame", [{"snr": 30, "payload": 0}, {"snr": 10, "sf": 9}])
def test_the_edge_of_a_frame_beside_the_channel_is_not_a_frame(offset, frame):
    ether = piles(6, [frame | {"cfo": offset}], 500e3)
    assert receive(ether.samples(), ether.rate) == []


@pytest.mark.parametrize("sf", [8, 10, 12])
def test_weak_frames_that_overlap_are_not_taken_to_have_stopped(sf):
    ether, symbol = Ether(seed=sf), 2**sf / 125e3
    for n in range(8):
        start = (20 + 9 * n + ether.rng.random()) * symbol
        snr = 17 - 3.01 * sf + ether.rng.uniform(-1, 1)
        ether.send(33, snr, start, cfo=ether.rng.uniform(-8e3, 8e3), sf=sf)

    assert delivered(ether, sf=sf) == 1
