# SPDX-License-Identifier: GPL-3.0-or-later
import math

import numpy as np
import pytest
from gnuradio.lorakit import _simulation
from gnuradio.lorakit.analysis import error_rates, interference, isolation
from gnuradio.lorakit.analysis._estimate import Tally
from gnuradio.lorakit.analysis._matrices import DLORA_SIR
from gnuradio.lorakit.analysis.link import Frames, Run, Symbols, simulate, snr_threshold
from scipy import stats

SURE = Run(confidence=0.999, precision=0.2, threads=1)


def point(link, snr, sir=math.inf, run=SURE):
    (result,) = simulate(link, snr, sir, run=run)
    return result


def mean_and_error(trials, weighted, seed, **settings):
    tally = _simulation.simulate_symbols(
        _simulation.LinkSettings(**settings), seed, trials, weighted
    )
    mean = tally.sum / trials
    return mean, math.sqrt((tally.sum_of_squares / trials - mean**2) / trials)


def assert_same_rate(one, other):
    error = math.hypot(one[1], other[1])
    assert error < 0.1 * one[0]
    assert abs(one[0] - other[0]) < 3.5 * error


@pytest.mark.parametrize(
    ("options", "snr"),
    [
        ({}, -12),
        ({}, -6.35),
        ({}, -2),
        ({"coherent": True}, -7),
        ({"sf": 12, "direction": "down"}, -20.5),
        ({"cr": 1}, -8),
        ({"cr": 3}, -8),
        ({"cr": 3}, -14),
        ({"cr": 4, "coherent": True}, -8.5),
        ({"cr": 4}, -14),
        ({"two_paths": True}, -3),
        ({"two_paths": True, "gray": True}, -3),
        ({"cr": 3, "gray": True}, -8),
        ({"two_paths": True, "coherent": True, "direction": "down"}, -4),
        ({"two_paths": True, "equalizer": "zero-forcing"}, -7),
    ],
)
def test_simulation_agrees_with_the_closed_form(options, snr):
    result = point(Symbols(**options), snr)

    assert result.converged
    assert result.low <= result.theory <= result.high


@pytest.mark.parametrize(
    "settings", [{}, {"coherent": True}, {"direction": "down"}, {"cr": 3, "decoder": "spa"}]
)
def test_drawing_the_bins_equals_demodulating_the_waveform(settings):
    trials, snr = (4000, -7.5) if "cr" in settings else (200_000, -5.0)
    drawn, demodulated = (
        mean_and_error(trials, False, seed, sf=5, snr=snr, waveform=waveform, **settings)
        for seed, waveform in ((1, False), (2, True))
    )
    assert_same_rate(drawn, demodulated)


@pytest.mark.parametrize(
    ("trials", "settings"),
    [
        (100_000, {"snr": -3.0}),
        (100_000, {"snr": -1.0, "sir": 4.0, "interferer_sf": 5}),
        (100_000, {"snr": -2.0, "echo": 0.2, "coherent": True}),
        (100_000, {"snr": -1.0, "echo": 0.2, "zero_forcing": True}),
        (12_000, {"snr": -6.0, "cr": 3, "decoder": "spa"}),
        (3000, {"snr": -8.0, "cr": 3, "decoder": "joint"}),
        (4000, {"snr": -4.5, "spc": "erasure", "blocks": 4}),
    ],
)
def test_importance_sampling_has_the_mean_of_plain_sampling(trials, settings):
    plain = mean_and_error(trials, False, 1, sf=5, **settings)
    assert_same_rate(plain, mean_and_error(trials // 2, True, 2, sf=5, **settings))


@pytest.mark.parametrize("snr", [-6, -1])
def test_intervals_hold_the_truth_as_often_as_they_claim(snr):
    runs = [Run(seed=seed, confidence=0.8, limit=4000, threads=1) for seed in range(100)]
    results = [point(Symbols(sf=5), snr, run=run) for run in runs]

    assert {result.weighted for result in results} == {snr == -1}
    assert 68 <= sum(result.low <= result.theory <= result.high for result in results) <= 92


def test_short_runs_of_a_soft_decoder_hold_the_rate_of_a_long_one():
    link = Symbols(sf=5, cr=3, decoder="spa")
    runs = [point(link, -3, run=Run(seed=seed, limit=21_000, threads=1)) for seed in range(60)]
    rate = np.mean([run.rate for run in runs])

    assert sum(run.low <= rate <= run.high for run in runs) >= 57
    assert np.median([run.high for run in runs]) < 15 * rate


@pytest.mark.parametrize("lost", [0, 3, 50, 100])
def test_the_interval_of_whole_frames_is_the_exact_binomial_one(lost):
    expected = stats.binomtest(lost, 100).proportion_ci(0.95)
    assert Tally(100, lost, lost, lost).interval(0.95) == pytest.approx(tuple(expected))


def test_each_better_decoder_makes_fewer_errors():
    def rate(**options):
        return point(Symbols(sf=5, **options), -6.5, run=Run(precision=0.3, threads=1)).rate

    hamming = [rate(), rate(cr=3), rate(cr=3, decoder="spa"), rate(cr=3, decoder="joint")]
    assert np.all(np.diff(np.log(hamming)) < -0.5)
    assert rate(spc="soft", blocks=4) < 0.8 * rate(spc="erasure", blocks=4) < 0.6 * hamming[0]


@pytest.mark.parametrize(
    ("options", "gain"),
    [
        ({"sf": 7, "spc": "erasure"}, 1.56),
        ({"sf": 9, "coherent": True, "two_paths": True}, -2.93),
        ({"sf": 10, "two_paths": True}, -3.56),
    ],
)
def test_gains_match_an_independent_implementation(options, gain):
    link = Symbols(**options)
    found = snr_threshold(link, run=Run(precision=0.25, threads=1))

    uncoded = error_rates.snr_threshold(link.sf, coherent=link.coherent)
    assert uncoded - found.snr == pytest.approx(gain, abs=0.15)
    assert found.low < found.snr < found.high < found.low + 0.3


def test_a_same_sf_interferer_costs_what_the_approximation_says():
    found = snr_threshold(Symbols(), 1e-5, 6, run=Run(precision=0.25, threads=1))
    assert found.snr == pytest.approx(interference.snr_threshold(7, 6), abs=0.1)


def test_no_snr_is_enough_against_a_stronger_interferer():
    assert snr_threshold(Symbols(sf=5), 1e-3, -3, run=SURE).snr == math.inf


def test_a_point_depends_on_its_seed_but_not_on_threads_or_neighbours():
    alone = point(Symbols(), -10, run=Run(seed=5, threads=1))

    assert list(simulate(Symbols(), [-11, -10], run=Run(seed=5, threads=3)))[1] == alone
    assert point(Symbols(), -10, run=Run(seed=6, threads=1)).rate != alone.rate


def test_the_limit_ends_a_point_and_leaves_an_upper_bound():
    result = point(Frames(), 0, run=Run(limit=10, threads=1))

    assert (result.count, result.rate, result.low, result.converged) == (10, 0, 0, False)
    assert result.high == pytest.approx(1 - 0.005**0.1)


def test_a_rate_too_small_for_the_weights_is_reported_as_zero():
    result = point(Symbols(two_paths=True), 60, run=Run(limit=1000, threads=1))
    assert result.low == result.rate == 0 < result.high


@pytest.mark.parametrize(
    ("options", "sir"),
    [({"two_paths": True}, math.inf), ({"interferer_sf": 8}, 0), ({"direction": "down"}, 10)],
)
def test_strong_frames_survive_an_echo_or_an_interferer(options, sir):
    assert point(Frames(**options), 0, sir, Run(limit=8, threads=1)).rate == 0


def test_hard_frames_are_lost_about_as_the_textbook_says_and_the_receiver_loses_fewer():
    run = Run(limit=150, threads=1)
    hard = point(Frames(decoder="hard", coherent=False, length=16), -9, run=run)

    assert hard.low < 1.5 * hard.theory and hard.high > hard.theory
    assert point(Frames(length=16), -9, run=run).high < hard.low


@pytest.mark.parametrize(("interferer_sf", "direction"), [(7, "up"), (9, "up"), (7, "down")])
def test_isolation_is_as_printed_and_the_link_fails_there_as_defined(interferer_sf, direction):
    run = Run(precision=0.02, threads=1)
    found = isolation.sir_threshold(7, interferer_sf, interferer_direction=direction, run=run)
    link = Symbols(interferer_sf=interferer_sf, interferer_direction=direction, fractional=True)

    printed = DLORA_SIR[0][interferer_sf - 7 + 6 * (direction == "down")]
    assert found.sir == pytest.approx(printed, abs=1)
    below, above = (point(link, math.inf, sir) for sir in (found.low, found.high))
    assert above.low < 0.01 < below.high


def test_dlora_mirrors_lora():
    down = isolation.sir_threshold(8, 7, direction="down", run=SURE)
    up = isolation.sir_threshold(8, 7, interferer_direction="down", run=Run(seed=1, threads=1))
    assert down.sir == pytest.approx(up.sir, abs=0.4)


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (Symbols, "sf", 4),
        (Symbols, "decoder", "spa"),
        (Symbols, "blocks", 0),
        (Symbols, "interferer_sf", 13),
        (Frames, "length", 256),
        (Frames, "spc", "erasure"),
        (Run, "confidence", 95),
        (Run, "seed", -1),
    ],
)
def test_an_impossible_setting_is_named(kind, name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        kind(**{name: value})


def test_the_table_has_the_printed_layout():
    found = isolation.table(run=Run(limit=500, threads=1))

    assert np.abs(found.sir - DLORA_SIR).max() < 1.5
    assert np.all((found.low < found.sir) & (found.sir < found.high))
