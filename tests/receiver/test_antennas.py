# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from ether import Ether, good, receive


def mixed(sources, seed=0):
    """Each source is a signal and its gain at each antenna. Every antenna adds its own noise."""
    length = max(len(signal) for signal, _ in sources) + 5000
    heard = sum(
        np.outer(np.pad(signal, (0, length - len(signal))), gains) for signal, gains in sources
    )
    noise = np.random.default_rng(seed).standard_normal((*heard.shape, 2)) @ [1, 1j]
    return (heard + noise).astype(np.complex64)


def hear(columns, **options):
    return receive(np.ascontiguousarray(columns), antennas=columns.shape[1], sf=7, **options)


def frames(count, seed=0, **options):
    ether = Ether(seed=seed)
    for _ in range(count):
        ether.send(33, cfo=ether.rng.uniform(-8e3, 8e3), **options)
    return ether


@pytest.mark.parametrize(("antennas", "snr"), [(2, -14), (4, -17), (8, -19.5)])
def test_antennas_find_frames_that_none_hears_alone(antennas, snr):
    ether = frames(30, snr=snr)
    columns = mixed([(ether.signal, np.exp(2j * np.arange(antennas)))])
    columns *= np.geomspace(0.1, 10, antennas, dtype=np.float32)

    assert len(set(good(hear(columns))) & set(ether.sent)) >= 26
    assert len(good(hear(columns[:, :1]))) < 8


@pytest.mark.parametrize("direction", ["up", "down"])
def test_a_frame_has_each_antenna_s_snr_and_phase(direction):
    [frame] = hear(mixed([(frames(1, snr=10, direction=direction).signal, [1, 0.5j, -1j])]))

    assert [one["snr"] for one in frame.antennas] == pytest.approx([10, 4, 10], abs=0.7)
    assert [one["phase"] for one in frame.antennas] == pytest.approx([0, 90, -90], abs=2)
    assert frame.snr == pytest.approx(10 * np.log10(7.5), abs=0.5)


@pytest.mark.parametrize(
    "broken",
    [
        np.zeros_like,
        lambda x: np.full_like(x, 1e4),
        lambda x: np.full_like(x, np.nan),
        lambda x: 1e4 * np.sign(x.real) + 1e4j * np.sign(x.imag),
        lambda x: 1e3 * x[::-1],
    ],
    ids=["dead", "stuck", "not a number", "saturated", "noise alone"],
)
def test_a_broken_antenna_does_no_harm(broken):
    ether = frames(20, snr=-10)
    columns = mixed([(ether.signal, [1, 1j])])
    columns[:, 0] = broken(columns[:, 0])
    assert good(hear(columns)) == ether.sent


def test_noise_from_one_direction_is_nulled():
    ether = frames(20, snr=-5)
    jammer = 20 * np.random.default_rng(1).standard_normal((len(ether.signal), 2)) @ [1, 1j]
    assert good(hear(mixed([(ether.signal, [1, 1j]), (jammer, [1, -1])]))) == ether.sent


def test_a_collision_is_separated_by_direction():
    quiet, loud = Ether(), Ether(seed=1)
    for _ in range(15):
        quiet.send(33, snr=-3, start=loud.end + 0.02)
        loud.send(33, snr=20, sf=8, start=quiet.start + 0.025)
    columns = mixed([(quiet.signal, [1, 1j]), (loud.signal, [1, -1j])])

    assert good(hear(columns, cancel=False)) == quiet.sent
    assert good(hear(columns[:, :1], cancel=False)) == []


def test_a_frame_is_cancelled_at_every_antenna():
    loud, quiet = Ether(), Ether(seed=1)
    for _ in range(10):
        loud.send(33, snr=25)
        quiet.send(10, snr=-5, start=loud.start + 0.02)
    columns = mixed([(loud.signal, [1, 1j]), (quiet.signal, [1, 1j])])
    assert set(good(hear(columns))) == {*loud.sent, *quiet.sent}
