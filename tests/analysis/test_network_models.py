# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import math

import numpy as np
import pytest
from gnuradio.lorakit import _core
from gnuradio.lorakit.analysis import _monte_carlo, allocation, capacity, interference

CELL = allocation.Cell()
EQUAL = allocation.equal_intervals(CELL)


def assert_simulates(outcomes, expected):
    assert outcomes.size >= 8000
    assert abs(outcomes.mean() - expected) < 4.5 * outcomes.std() / math.sqrt(outcomes.size)


@pytest.mark.parametrize(
    ("sf", "expected"), [(7, [0.65, -3.69, -5.93]), (12, [-14.75, -18.9, -20.42])]
)
def test_thresholds_under_interference_match_an_independent_implementation(sf, expected):
    found = [interference.snr_threshold(sf, sir) for sir in (3, 6, 10)]
    assert found == pytest.approx(expected, abs=0.1)
    assert interference.snr_threshold(sf, 0) == math.inf


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("alone", [0.911, 0.702]), ("joint", [0.441, 0.371]), ("fixed", [0.319, 0.306])],
)
def test_coverage_under_shadowing_matches_an_independent_implementation(rule, expected):
    found = [interference.coverage(7, ratio, rule=rule) for ratio in (0.5, 1)]
    assert found == pytest.approx(expected, abs=0.003)


def test_coverage_without_shadowing_is_geometry():
    assert interference.coverage(7, 2, rule="alone", shadowing=0) == pytest.approx(0.25)
    fixed = interference.coverage(7, 1, rule="fixed", shadowing=0)
    assert fixed == pytest.approx(10 ** (-6 / 11.6) / 2, abs=1e-4)


def test_coverage_agrees_with_its_simulation():
    outcomes = _monte_carlo.covered_with_an_interferer(7, 0.5, 8000, seed=1)
    assert_simulates(outcomes, interference.coverage(7, 0.5))


@pytest.mark.parametrize("sf", range(5, 13))
def test_time_on_air_is_the_transmitters(sf):
    both = (False, True)
    for length, cr, ldro, implicit, crc, spc in itertools.product(
        (0, 1, 33, 255), (0, 3), ("auto", "on", "off"), both, both, both
    ):
        options = {"cr": cr, "ldro": ldro, "implicit": implicit, "crc": crc, "spc": spc}
        burst = _core.Burst(bytes(length), _core.TransmitterSettings(sf=sf, **options))
        seconds = capacity.time_on_air(sf, length, **options)
        assert seconds == pytest.approx(burst.duration(), abs=1.01 / 125e3), (length, options)


def test_capacity_matches_an_independent_implementation():
    assert capacity.max_devices() == 752
    assert capacity.max_devices(spc=True) == 1107
    assert capacity.max_devices(spc=True, scenario=capacity.Scenario(cr=0)) == 1265
    assert capacity.max_devices(scenario=capacity.Scenario(slotted=False)) == 752 // 2


def test_spc_pays_at_low_loads_only():
    assert capacity.best_spc(1000) == (7, 8, 9, 10, 11)
    assert capacity.best_spc(20_000) == (7, 8, 9, 10)
    assert capacity.best_spc(300_000) == ()


@pytest.mark.parametrize("slotted", [True, False])
def test_aloha_agrees_with_its_simulation(slotted):
    scenario = capacity.Scenario(slotted=slotted)
    outcomes = _monte_carlo.aloha_deliveries(3000, (7, 9), scenario, 200_000, seed=1)
    assert_simulates(outcomes, capacity.delivery_ratio(3000, (7, 9), scenario))


def test_equal_intervals_match_an_independent_implementation():
    found = [allocation.coverage(CELL, EQUAL, under) for under in ("interference", "noise", "all")]
    assert found == pytest.approx([0.466, 0.525, 0.264], abs=0.001)


def test_success_is_the_product_of_its_parts():
    distances = [0, 900, 5000, 10_000]
    parts = [allocation.success(CELL, EQUAL, distances, u) for u in ("noise", "co-sf", "inter-sf")]
    assert np.prod(parts, axis=0) == pytest.approx(allocation.success(CELL, EQUAL, distances))
    assert np.all(np.less(parts, 1)[:, 1:])


@pytest.mark.parametrize(("matrix", "exponent"), [("sir", 3), ("sinr", 2), ("dlora", 2.9)])
def test_success_agrees_with_its_simulation(matrix, exponent):
    cell = allocation.Cell(matrix=matrix, exponent=exponent)
    radii = allocation.spd(cell)
    outcomes = _monte_carlo.faded_deliveries(cell, radii, 100_000, seed=1)
    assert_simulates(outcomes, allocation.coverage(cell, radii))


def test_the_optimiser_beats_spd_which_beats_equal_intervals():
    layouts = EQUAL, allocation.spd(CELL), allocation.optimize(CELL, "interference")
    equal, by_spd, best = (allocation.coverage(CELL, radii, "interference") for radii in layouts)

    assert 1.04 * equal < by_spd < best
    assert best / equal == pytest.approx(1.062, abs=0.001)


def test_special_devices_are_the_worst_placed_and_are_spared_their_own_ring():
    special = allocation.special_devices(CELL, EQUAL, 20)

    assert special.distances.min() > 9900
    spared = allocation.success(CELL, EQUAL, special.distances, "inter-sf")
    assert special.success == pytest.approx(spared)
    with pytest.raises(ValueError, match="count is too high"):
        allocation.special_devices(CELL, EQUAL, 1000)


def test_impossible_rings_and_cells_are_named():
    with pytest.raises(ValueError, match="^radii"):
        allocation.coverage(CELL, EQUAL[::-1])
    with pytest.raises(ValueError, match="^duty_cycle"):
        allocation.Cell(duty_cycle=2)
    with pytest.raises(ValueError, match="^length"):
        capacity.Scenario(length=300)
