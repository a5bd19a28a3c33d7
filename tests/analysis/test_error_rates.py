# SPDX-License-Identifier: GPL-3.0-or-later
import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from gnuradio.lorakit.analysis import error_rates
from scipy import integrate, special


def snr_of(sf, ebn0):
    return np.asarray(ebn0) + 10 * np.log10(sf / 2**sf)


@pytest.mark.parametrize(("sf", "snr"), [(5, -20), (5, 4), (7, -30), (7, -8), (7, 0), (9, -12)])
def test_noncoherent_rate_equals_the_alternating_sum_in_long_arithmetic(sf, snr):
    chips = 2**sf
    with localcontext() as context:
        context.prec = 250
        energy = Decimal(chips * 10 ** (snr / 10))
        ser = sum(
            (-1) ** (k + 1) * math.comb(chips - 1, k) * (-energy * k / (k + 1)).exp() / (k + 1)
            for k in range(1, chips)
        )

    assert error_rates.ber(sf, snr) / (float(ser) * chips / 2 / (chips - 1)) == pytest.approx(1)


@pytest.mark.parametrize(("sf", "snr"), [(7, -12), (12, -22)])
def test_coherent_rate_equals_the_papers_integral(sf, snr):
    chips, mean = 2**sf, math.sqrt(2 * 2**sf * 10 ** (snr / 10))
    ser, _ = integrate.quad(
        lambda y: (1 - special.ndtr(y) ** (chips - 1)) * math.exp(-((y - mean) ** 2) / 2), -10, 20
    )
    expected = ser / math.sqrt(2 * math.pi) * chips / 2 / (chips - 1)

    assert error_rates.ber(sf, snr, coherent=True) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("coherent", [False, True])
def test_sf12_falls_steadily_from_a_half_and_meets_the_union_bound(coherent):
    snr = np.linspace(-100, -6, 189)
    exact = error_rates.ber(12, snr, coherent=coherent)
    bound = error_rates.ber(12, snr, coherent=coherent, method="union")

    assert exact[0] == pytest.approx(0.5, abs=1e-3)
    assert np.all(np.diff(exact) < 1e-9)
    assert np.all(exact <= bound * (1 + 1e-9))
    assert exact[-1] / bound[-1] == pytest.approx(1)
    assert error_rates.ber(12, math.inf, coherent=coherent) == 0


def test_thresholds_and_gains_match_an_independent_implementation():
    threshold = error_rates.snr_threshold
    assert [threshold(sf) for sf in range(7, 13)] == pytest.approx(
        [-6.35, -9.17, -12.00, -14.85, -17.69, -20.55], abs=0.01
    )
    coherence = [threshold(sf, 1e-6) - threshold(sf, 1e-6, coherent=True) for sf in (6, 12)]
    assert coherence == pytest.approx([0.537, 0.441], abs=0.002)
    hard = [threshold(9, coherent=c) - threshold(9, coherent=c, cr=3) for c in (True, False)]
    assert hard == pytest.approx([1.80, 1.66], abs=0.01)


@pytest.mark.parametrize("coherent", [False, True])
@pytest.mark.parametrize("sf", range(5, 13))
def test_f3_is_close_with_printed_and_with_fitted_coefficients(sf, coherent):
    def worst(ebn0, **options):
        snr = snr_of(sf, ebn0)
        approximate = error_rates.f3(sf, snr, coherent=coherent, **options)
        assert approximate.max() <= 0.5
        return np.abs(approximate / error_rates.ber(sf, snr, coherent=coherent) - 1).max()

    assert worst(np.linspace(0, 9, 46)) < 0.084
    fitted = error_rates.fit_f3(sf, coherent=coherent)
    assert worst(np.linspace(-40, 15, 551), coefficients=fitted) < 0.09


@pytest.mark.parametrize(("method", "coherent"), [("elshabrawy", False), ("reynders", True)])
def test_older_approximations_are_of_the_right_size(method, coherent):
    ratio = error_rates.ber(7, -9, coherent=coherent, method=method) / error_rates.ber(
        7, -9, coherent=coherent
    )
    assert 1.05 < ratio < 10
    with pytest.raises(ValueError, match=method):
        error_rates.ber(7, -9, coherent=not coherent, method=method)


@pytest.mark.parametrize(
    ("name", "value"), [("sf", 13), ("sf", 7.5), ("snr", math.nan), ("cr", 5), ("method", "best")]
)
def test_an_impossible_argument_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        error_rates.ber(**{"sf": 7, "snr": 0, name: value})
