# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from ether import Ether, delivered, good, receive


def weak_frames(count, snr, seed=0, **options):
    ether = Ether(seed=seed)
    for _ in range(count):
        ppm, drift = ether.rng.uniform(-10, 10), ether.rng.uniform(-20, 20)
        ether.send(33, snr=snr, ppm=ppm, cfo=868.1 * ppm, drift=drift, **options)
    return ether


@pytest.mark.parametrize(
    ("snr", "count", "options"),
    [
        (-11, 60, {"sf": 7}),
        (-11, 60, {"sf": 7, "direction": "down", "textbook": True}),
        (-12.25, 40, {"sf": 7, "cr": 4}),
        (-12, 60, {"sf": 7, "spc": True}),
        (-19, 20, {"sf": 10}),
        (-24.5, 10, {"sf": 12}),
    ],
)
def test_nine_frames_in_ten_arrive_far_under_the_data_sheet_s_limit(snr, count, options):
    assert delivered(weak_frames(count, snr, **options)) >= 0.9


def test_the_phase_is_worth_frames():
    ether = weak_frames(60, -11.5)
    assert delivered(ether, sf=7) > delivered(ether, sf=7, coherent=False) + 0.15


def test_the_parity_block_is_worth_frames():
    plain, protected = (weak_frames(60, -13, spc=spc) for spc in (False, True))
    assert delivered(protected, sf=7) > delivered(plain, sf=7) + 0.15


def test_magnitudes_serve_when_each_symbol_has_a_phase_of_its_own():
    assert delivered(weak_frames(30, -8, scrambled=True), sf=7) == 1


def fading(t, rng):
    rays = [np.cos(angle) * t * 10 + rng.random() for angle in rng.uniform(0, 2 * np.pi, 8)]
    return np.exp(2j * np.pi * np.array(rays)).sum(axis=0) / np.sqrt(8)


@pytest.mark.parametrize(
    "gain",
    [
        fading,
        lambda t, rng: np.where(t % 0.1 < 0.05, 1, 0.25),
        lambda t, rng: np.exp(1j * np.cumsum(rng.normal(0, 0.02, len(t)))),
        lambda t, rng: np.exp(20j * np.sin(2 * np.pi * 5 * t)),
    ],
    ids=["10 Hz Rayleigh fading", "12 dB gain steps", "phase noise", "100 Hz of wander"],
)
def test_a_strong_frame_needs_no_steady_channel(gain):
    ether = weak_frames(15, 5, sf=9)
    ether.signal *= gain(np.arange(len(ether.signal)) / ether.rate, ether.rng)
    assert delivered(ether, sf=9) >= 0.8


def test_echoes_are_combined():
    # The strongest path alone is 3 dB under the limit.
    paths = [(0, 0.5), (2, 0.5j), (5, -0.5), (7, 0.5)]
    assert delivered(weak_frames(30, -13.5, sf=9, paths=paths), sf=9) >= 0.8


@pytest.mark.parametrize("crc", [True, False])
def test_doubtful_frames_are_labelled_bad(crc):
    ether = weak_frames(150, -13, crc=crc)
    frames = receive(ether.samples(), sf=7)

    assert set(good(frames)) <= set(ether.sent)
    assert len(frames) > 120
    right = sum(frame.payload in ether.sent for frame in frames)
    assert sum(frame.confidence for frame in frames) == pytest.approx(right, abs=12)


@pytest.mark.parametrize("options", [{}, {"implicit": 4, "cr": 0, "crc": False}])
def test_noise_gives_no_frames(options):
    noise = np.random.default_rng(0).standard_normal(10_000_000, np.float32).view(np.complex64)
    assert receive(noise, sf="5-12", **options) == []
