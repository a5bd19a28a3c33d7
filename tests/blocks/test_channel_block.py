# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from flowgraph_kit import run, samples_of, tag, through, wait_until
from gnuradio import blocks, gr, lorakit
from scipy import special

RATE, BW = 500e3, 125e3
SILENCE = np.zeros(200_000, np.complex64)


def output(samples, *arguments, rate=RATE, **options):
    return samples_of(through(lorakit.channel(rate, **options), samples, *arguments))


def decibels(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


def tone(turns_per_sample, times):
    return np.exp(2j * np.pi * turns_per_sample * times).astype(np.complex64)


def test_without_impairments_the_samples_pass_unchanged():
    samples = tone(0.01, np.arange(10_000))

    assert np.array_equal(output(samples), samples)


@pytest.mark.parametrize(("rate", "snr"), [(125e3, -20), (500e3, 0), (1.024e6, 13)])
def test_snr_is_that_of_a_unit_frame_over_the_noise_in_the_bandwidth(rate, snr):
    noise = output(np.zeros(500_000), rate=rate, snr=snr)
    spectrum = np.fft.fft(noise)
    spectrum[np.abs(np.fft.fftfreq(len(noise), 1 / rate)) > BW / 2] = 0

    assert -decibels(np.fft.ifft(spectrum)) == pytest.approx(snr, abs=0.1)


@pytest.mark.parametrize(("sf", "direction", "sir"), [(7, "up", 6), (9, "down", -10), (5, "up", 0)])
def test_sir_is_that_of_a_unit_frame_over_the_interferer(sf, direction, sir):
    samples = output(SILENCE, interferers=[{"sf": sf, "direction": direction, "sir": sir}])

    assert -decibels(samples) == pytest.approx(sir, abs=0.1)


@pytest.mark.parametrize("load", [0, 0.2, 0.7])
def test_load_is_the_share_of_time_on_the_air(load):
    interferer = {"sf": 5, "length": 0, "load": load, "sir": 3}
    samples = output(np.zeros(600_000), rate=BW, interferers=[interferer])

    assert np.mean(samples != 0) == pytest.approx(load, abs=0.04)
    assert np.allclose(np.abs(samples[samples != 0]), 10 ** (-3 / 20), rtol=1e-3)


def test_carrier_offset_clock_offset_and_paths_do_what_their_formulas_say():
    times = np.arange(100_000)
    paths = [(0, 0.8), (1.3, 0.5j), (3000, -0.1)]
    samples = output(tone(0.1, times), cfo=-700, ppm=200, paths=paths)
    times = times[: len(samples)]
    echoes = sum(gain * tone(0.1, times * 1.0002 - delay * RATE / BW) for delay, gain in paths)

    assert len(samples) == pytest.approx(100_000 / 1.0002, abs=1)
    assert np.abs(samples - echoes * tone(-700 / RATE, times))[12_100:-20].max() < 2e-3


def test_fading_is_rayleigh_with_clarkes_correlation():
    gain = output(np.ones(600_000), fading=True, doppler=1000)
    lags = np.array([50, 191, 300])
    correlation = [np.mean(gain[lag:] * gain[:-lag].conj()).real for lag in lags]

    assert decibels(gain) == pytest.approx(0, abs=0.1)
    assert np.mean(np.abs(gain) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.015)
    assert correlation == pytest.approx(special.j0(2 * np.pi * 1000 * lags / RATE), abs=0.05)


def test_the_seed_alone_decides_the_output_however_the_stream_is_cut():
    options = {
        "snr": 5,
        "cfo": 321,
        "ppm": -40,
        "paths": [(0, 1), (0.7, 0.3)],
        "fading": True,
        "interferers": [{"sf": 5, "load": 0.5}, {"direction": "down"}],
    }
    samples = tone(0.02, np.arange(30_000))
    whole = output(samples, seed=7, **options)

    assert np.allclose(output(samples, 37, seed=7, **options), whole, atol=1e-6)
    assert not np.allclose(output(samples, seed=8, **options), whole, atol=1)


def test_tags_stay_with_their_samples_under_a_clock_offset():
    samples = SILENCE.copy()
    samples[150_000] = 1
    tags = [tag(150_000, "mark", pmt.PMT_T)]
    sink = through(lorakit.channel(RATE, ppm=500), samples, tags=tags)

    assert [one.offset for one in sink.tags()] == pytest.approx(
        [np.abs(samples_of(sink)).argmax()], abs=1
    )


def test_it_can_be_adjusted_while_it_runs():
    graph, channel = gr.top_block(), lorakit.channel(RATE)
    probe = blocks.probe_signal_c()
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), channel, probe)
    graph.start()
    try:
        channel.set_interferers([{"sir": -20}])
        wait_until(lambda: abs(probe.level()) == pytest.approx(10, abs=0.01))
        with pytest.raises(ValueError, match="ppm"):
            channel.set_ppm(1e9)
        channel.set_ppm(20)
        channel.set_paths([(0, 1), (500.5, 1)])
        channel.set_interferers([{"load": 0}])
        wait_until(lambda: probe.level() == 0)
        channel.set_snr(-60)
        wait_until(lambda: abs(probe.level()) > 100)
    finally:
        graph.stop()
        graph.wait()


def symbol_error_rate(sf, snr, coherent):
    """Of orthogonal signals: one minus the chance that the right bin beats all the others."""
    height = np.sqrt(2 * 2**sf * 10 ** (snr / 10))
    x, step = np.linspace(-6 if coherent else 0, height + 8, 4000, retstep=True)
    if coherent:
        density, beats = np.exp(-((x - height) ** 2) / 2) / np.sqrt(2 * np.pi), special.ndtr(x)
    else:
        density = x * np.exp(-((x - height) ** 2) / 2) * special.i0e(x * height)
        beats = 1 - np.exp(-(x**2) / 2)
    return 1 - np.sum(density * beats ** (2**sf - 1)) * step


@pytest.mark.parametrize("coherent", [False, True])
@pytest.mark.parametrize("direction", ["up", "down"])
def test_symbol_error_rate_agrees_with_theory(direction, coherent):
    sent = np.random.default_rng(1).integers(128, size=40_000)
    graph, sink = gr.top_block(), blocks.vector_sink_i()
    graph.connect(
        blocks.vector_source_i(sent.tolist()),
        lorakit.chirp_modulator(7, direction),
        lorakit.channel(BW, snr=-11, seed=2),
        lorakit.dechirp_fft(7, direction, coherent),
        sink,
    )
    run(graph)
    expected = len(sent) * symbol_error_rate(7, -11, coherent)

    assert np.sum(sink.data() != sent) == pytest.approx(expected, abs=3.5 * np.sqrt(expected))


@pytest.mark.parametrize("direction", ["up", "down"])
def test_spectra_of_the_longest_symbols_come_out_with_small_buffers(direction):
    graph, dechirp = gr.top_block(), lorakit.dechirp_fft(12, direction)
    symbols, spectra = blocks.vector_sink_i(), blocks.vector_sink_c(4096)
    source = blocks.vector_source_i([0, 1, 4095, 4096 + 7, -2])
    graph.connect(source, lorakit.chirp_modulator(12, direction), dechirp, symbols)
    graph.connect((dechirp, 1), spectra)
    run(graph, 1000)

    assert symbols.data() == [0, 1, 4095, 7, 4094]
    assert np.allclose(samples_of(spectra).reshape(5, -1)[range(5), symbols.data()], 4096, atol=1)


def frequency_of(samples):
    return np.angle(samples[1:] * samples[:-1].conj()) * RATE / (2 * np.pi)


def at_each_antenna(samples, antennas, tags=(), **options):
    graph, channel = gr.top_block(), lorakit.channel(RATE, antennas=antennas, **options)
    sinks = [blocks.vector_sink_c() for _ in range(antennas)]
    graph.connect(blocks.vector_source_c(samples, tags=list(tags)), channel)
    for port, sink in enumerate(sinks):
        graph.connect((channel, port), sink)
    run(graph)
    return np.array([samples_of(sink) for sink in sinks]), sinks


def test_rician_fading_has_k_times_the_power_in_its_steady_part():
    gain = output(np.ones(400_000), fading=True, doppler=1000, rician=3)

    assert (abs(gain.mean()) ** 2, gain.var()) == pytest.approx((0.75, 0.25), abs=0.03)


def test_with_a_center_the_crystal_moves_the_carrier_too():
    samples = output(np.ones(5000), ppm=-20, center=868e6, cfo=100)

    assert frequency_of(samples)[50:-50] == pytest.approx(100 - 20 * 868, abs=20)


def test_drift_and_warm_up_start_afresh_after_silence_and_at_a_burst_tag():
    samples = np.ones(300_001)
    samples[100_000] = 0
    channel = lorakit.channel(RATE, drift=400, warm_up=-1000, warm_up_time=0.05)
    out = samples_of(through(channel, samples, tags=[tag(200_001, "tx_sob", pmt.PMT_T)]))
    seconds = np.arange(1, 100_000) / RATE

    for burst in np.delete(out, 100_000).reshape(3, -1):
        expected = 400 * seconds + 1000 * np.expm1(-seconds / 0.05)
        assert np.abs(frequency_of(burst) - expected).max() < 0.5


def test_phase_noise_has_the_linewidth_asked_for():
    samples, lag = output(np.ones(400_000), linewidth=1000), 100

    assert np.mean(samples[lag:] * samples[:-lag].conj()).real == pytest.approx(
        np.exp(-np.pi * 1000 * lag / RATE), abs=0.03
    )


def test_fsk_has_two_tones_and_on_off_keying_one():
    keys = {"offset": 20e3, "baud": 5000, "sir": -6}
    fsk = output(SILENCE, interferers=[{"modulation": "fsk", "deviation": 3e3, **keys}])
    ook = output(SILENCE, interferers=[{"modulation": "ook", **keys}])

    assert decibels(fsk) == pytest.approx(6, abs=0.1)
    assert np.percentile(frequency_of(fsk), [10, 40, 60, 90]) == pytest.approx(
        [17e3, 17e3, 23e3, 23e3], abs=1
    )
    assert np.mean(ook != 0) == pytest.approx(0.5, abs=0.05)
    assert np.median(frequency_of(ook[ook != 0])) == pytest.approx(20e3, abs=1)


def test_antennas_share_a_steady_signal_and_an_interferer_at_their_own_phases():
    mark = [tag(7, "mark", pmt.PMT_T)]
    signal, sinks = at_each_antenna(tone(0.01, np.arange(9000)), 3, mark, cfo=500, ppm=30)
    stranger, _ = at_each_antenna(SILENCE[:9000], 3, interferers=[{"modulation": "fsk"}])
    phases = [heard[:, 1000] / heard[0, 1000] for heard in (signal, stranger)]

    assert np.allclose(signal, np.outer(phases[0], signal[0]), atol=1e-4)
    assert np.allclose(stranger, np.outer(phases[1], stranger[0]), atol=1e-4)
    assert np.allclose(np.abs(phases), 1) and not np.allclose(*phases, atol=0.1)
    assert [[one.offset for one in sink.tags()] for sink in sinks] == [[7]] * 3


@pytest.mark.parametrize(
    ("level", "options"), [(0, {"snr": 6.02}), (1, {"fading": True, "doppler": 1000})]
)
def test_each_antenna_has_its_own_noise_and_fading(level, options):
    heard, _ = at_each_antenna(np.full(300_000, level), 2, **options)

    assert np.allclose(heard @ heard.conj().T / heard.shape[1], np.eye(2), atol=0.12)


@pytest.mark.parametrize(
    "options",
    [
        {"antennas": 0},
        {"antennas": 9},
        {"rician": -1},
        {"warm_up_time": 0},
        {"center": 1e10, "ppm": 100},
        {"interferers": [{"modulation": "psk"}]},
        {"interferers": [{"modulation": "ook", "length": 0}]},
        {"interferers": [{"modulation": "fsk", "baud": 0}]},
    ],
)
def test_a_wrong_setting_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        lorakit.channel(RATE, **options)
