#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Fit the planner's model of a lorakit gateway to the real receiver, or check it on other sites.

`fit` stores its result in the package. Run it after a change to the receiver's cancellation.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from gnuradio.lorakit.analysis import sites
from gnuradio.lorakit.analysis._site.model import SiteModel
from gnuradio.lorakit.analysis._site.on_air import count_frames
from gnuradio.lorakit.analysis._site.reception import Fit, stored_fit
from gnuradio.lorakit.analysis.link import Run
from scipy import optimize, special

DATA = Path(__file__).resolve().parents[1] / "python/lorakit/analysis/_site/lorakit_gateway.json"
FIT_SEEDS, CHECK_SEEDS = 1000, 2000  # the first of each
DEVICES = 1000
EVERYTHING = {"receiver": "lorakit", "spc": "auto", "direction": "both"}
STEADY = {"shadowing": 0, "fading": False}

# One gateway and one channel: the radius in metres, frames a second, antennas, and options.
FIT_SITES = [
    (6500, 3, 1, {"sf": 7, **STEADY}),
    (7000, 5, 1, {"sf": 7, "length": 6, **STEADY}),
    (6500, 2, 1, {"sf": 7, "length": 150, **STEADY}),
    (7000, 3, 1, {"sf": 7, "cr": 4, **STEADY}),
    (12000, 2, 1, {"sf": "7-9"}),
    (9000, 5, 2, {"sf": "7-8"}),
    (9000, 5, 4, {"sf": 7, **STEADY}),
    (12000, 1.5, 1, {}),
    (3000, 8, 1, {}),
    (1000, 15, 1, {}),
    (6000, 12, 1, EVERYTHING),
    (2000, 40, 1, {"sf": 7}),
    (3000, 40, 1, {"receiver": "lorakit"}),
    (7000, 40, 1, {"sf": "7-10"}),
    (3000, 120, 1, {"sf": "7-8"}),
    (5000, 80, 1, {"sf": "8-10"}),
    (3000, 300, 1, {"sf": 7}),
]
BOUNDS = Fit((-1, 3), (0.1, 1.5), (0, 2), (0, 5), (-6, 15), (0, 1), (1, 500), (0.5, 8), (0.01, 3))


def planned(devices: np.ndarray, gateways: list, **options: object) -> sites.SitePlan:
    """`devices` are x + iy in metres, and each of the `gateways` is (x, y, antennas)."""
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "devices.csv"), Path(folder, "gateways.csv")
        rows = (f"{n},{one.real:.0f},{one.imag:.0f}\n" for n, one in enumerate(devices))
        paths[0].write_text("name,x,y\n" + "".join(rows))
        rows = (f"{n},{x},{y},{antennas}\n" for n, (x, y, antennas) in enumerate(gateways))
        paths[1].write_text("name,x,y,antennas\n" + "".join(rows))
        return sites.plan(*paths, **options)


def disc(rng: np.random.Generator, count: int, radius: float) -> np.ndarray:
    return radius * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))


def measure(frames: int) -> list[tuple]:
    """For each site: itself, each device's mode, and its frames sent and delivered."""
    measured = []
    for seed, (radius, rate, antennas, options) in enumerate(FIT_SITES, FIT_SEEDS):
        devices = disc(np.random.default_rng(seed), DEVICES, radius)
        plan = planned(devices, [(0, 0, antennas)], channels=1, period=DEVICES / rate, **options)
        run = Run(seed=seed, threads=1)
        counts = count_frames(plan._model, plan._choice, frames / rate, run, lambda share: None)
        measured.append((plan._model.site.assuming(receiver="lorakit"), plan._choice, *counts))
    return measured


def fit(measured: list[tuple]) -> Fit:
    """By the likelihood of the counts, with each site's devices in ten groups by their SNR."""

    def deviances(values: np.ndarray) -> np.ndarray:
        terms = []
        for site, choice, sent, delivered in measured:
            expected = sent * SiteModel(site, Fit(*values)).evaluate(choice).delivery
            groups = np.argsort(np.argsort(site.snr[:, 0])) * 10 // DEVICES
            count, seen, mean = (np.bincount(groups, one) for one in (sent, delivered, expected))
            mean = np.clip(mean, 1e-3 * count, (1 - 1e-3) * count)
            deviance = special.rel_entr(seen, mean) + special.rel_entr(count - seen, count - mean)
            terms.append(np.sign(seen - mean) * np.sqrt(2 * np.abs(deviance)))
        return np.concatenate(terms)

    bounds = np.array(BOUNDS).T
    found = optimize.least_squares(
        deviances, stored_fit(), bounds=bounds, x_scale="jac", ftol=2e-3, max_nfev=15
    )
    best = Fit(*found.x.round(3).tolist())
    print("frames at once  frames  measured  fitted")
    for site, choice, sent, delivered in measured:
        outcome = SiteModel(site, best).evaluate(choice)
        shares = delivered.sum() / sent.sum(), np.average(outcome.delivery, weights=sent)
        print(f"{outcome.load[0]:14.1f} {sent.sum():7} {shares[0]:9.1%} {shares[1]:7.1%}")
    return best


def check(frames: int) -> None:
    rng = np.random.default_rng(CHECK_SEEDS)
    valley = rng.uniform(-22e3, 22e3, 600) + 1j * rng.normal(0, 2500, 600)
    plans = {
        "a farm": planned(disc(rng, 300, 12e3), [(0, 0, 2)], channels=1, period=100, length=12),
        "a valley": planned(valley, [(-8000, 0, 1), (9000, 1000, 1)], preset="us915", period=20),
        "a town": planned(
            disc(rng, 3000, 9000),
            [(-2000, 0, 1), (2000, 0, 1), (0, 3000, 1)],
            channels=1,
            period=150,
            power=6,
            **EVERYTHING,
        ),
        "a suburb": planned(
            disc(rng, 800, 7000),
            [(-2000, 0, 1), (2000, 0, 1), (0, 3000, 1)],
            channels=1,
            period=80,
            power=2,
            sf="7-9",
        ),
    }
    print("site      frames  predicted  measured    99% interval")
    for seed, (name, plan) in enumerate(plans.items(), CHECK_SEEDS):
        seconds = frames / plan._model.site.devices.rate.sum()
        one = sites.verify(plan, seconds, run=Run(seed=seed, threads=1))
        interval = f"{one.low:.1%} to {one.high:.1%}"
        print(
            f"{name:8} {one.frames:7} {one.predicted:10.1%} {one.measured:9.1%}  {interval}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=("fit", "check"))
    parser.add_argument("--frames", type=int, default=1000, help="for each site")
    args = parser.parse_args()
    if args.task == "check":
        check(args.frames)
    else:
        stored = {
            "format_version": 1,
            "frames": args.frames,
            "fit": fit(measure(args.frames))._asdict(),
        }
        DATA.write_text(json.dumps(stored, indent=2) + "\n")
