# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables for tests, and a network simulated frame by frame to hold the model against."""

import numpy as np
from gnuradio.lorakit.analysis._matrices import DLORA_SIR
from gnuradio.lorakit.analysis._propagation import DATA_SHEET_SNR


def write_table(path, places, **columns):
    columns = {key: np.broadcast_to(value, len(places)) for key, value in columns.items()}
    rows = [["name", "x", "y", *columns]]
    for n, (x, y) in enumerate(places):
        rows.append([f"{path.stem}{n}", f"{x:.1f}", f"{y:.1f}", *(c[n] for c in columns.values())])
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def tables(folder, devices, gateways=((0, 0),), antennas=1, **columns):
    return (
        write_table(folder / "d.csv", devices, **columns),
        write_table(folder / "g.csv", gateways, antennas=antennas),
    )


def disc(count, radius, centre=(0, 0)):
    """Evenly spread, like a sunflower's seeds."""
    n = np.arange(count)
    places = radius * np.sqrt((n + 0.5) / count) * np.exp(2.399963j * n)
    return np.column_stack([places.real, places.imag]) + centre


def simulated_delivery(plan, frames=30_000):
    """Each frame's sender and whether it arrived, at ordinary gateways with the 6 dB rule."""
    site, rng = plan._model.site, np.random.default_rng(1)
    given, rate = site.assumptions, site.devices.rate
    start = np.cumsum(rng.exponential(1 / rate.sum(), frames))
    sender = rng.choice(len(rate), frames, p=rate / rate.sum())
    sf, on_air = np.array([(one.sf, one.time_on_air) for one in plan.assignments])[sender].T
    row = sf.astype(int) - 7
    channel = rng.integers(given.channels, size=frames)
    median = site.snr[sender]
    level = median + given.shadowing * ~site.measured[sender] * rng.standard_normal(median.shape)
    if given.fading:
        level += 10 * np.log10(rng.standard_exponential(level.shape))
    good = level > np.take(DATA_SHEET_SNR, row)[:, None]

    for gateway in range(good.shape[1] if given.demodulators else 0):
        ends = []
        for frame in np.flatnonzero(good[:, gateway]):
            ends = [end for end in ends if end > start[frame]]
            good[frame, gateway] = len(ends) < given.demodulators
            ends += [start[frame] + on_air[frame]] * int(good[frame, gateway])

    needed = np.array(DLORA_SIR)[:6, :6] + 6 * np.eye(6)
    for lag in range(1, frames):
        early = np.flatnonzero(start[lag:] < (start + on_air)[:-lag])
        if not early.size:
            break
        early = early[
            (channel[early] == channel[early + lag]) & (sender[early] != sender[early + lag])
        ]
        for one, other in ((early, early + lag), (early + lag, early)):
            good[one] &= level[one] - level[other] > needed[row[one], row[other], None]
    return sender, good.any(axis=1)
