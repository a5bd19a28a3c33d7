# SPDX-License-Identifier: GPL-3.0-or-later
"""A network's rings, its use of SPC and DLoRa's six extra channels, optimised together."""

import dataclasses
import math

import numpy as np

from ._checks import Floats
from ._delivery import DeliveryModel, Flags
from ._measure import Progress
from ._network import Network
from ._orthogonal import crossing
from ._propagation import NETWORK_SF
from ._ring_search import best_shares, radii_of

__all__ = ["Network", "Plan", "Ring", "baseline", "plan"]

_MAX_CAPACITY = 1e12


@dataclasses.dataclass(frozen=True)
class Ring:
    sf: int
    inner: float  # metres
    outer: float  # metres
    devices: int
    spc: bool
    time_on_air: float  # seconds
    threshold: float  # dB of SNR
    range: float  # metres: where the median signal meets the threshold
    coverage: float  # the share of its frames that are above the threshold
    delivery: float  # the share that also survive interference


@dataclasses.dataclass(frozen=True)
class Plan:
    network: Network
    rings: tuple[Ring, ...]  # those that hold any part of the cell
    coverage: float
    delivery: float
    capacity: int  # devices at the network's target, with rings and SPC chosen for that many


def plan(network: Network, *, progress: Progress | None = None) -> Plan:
    """The rings and the use of SPC that deliver the most frames."""
    report = progress or (lambda share: None)
    model = DeliveryModel(network)
    spc = np.full(6, network.spc != "off")
    spc &= model.durations(spc) <= network.period
    shares, spc = _optimize(model, _by_sensitivity(model, spc), spc, network.devices)
    report(0.3)

    # Each round lays the network out for the load that the last could carry, so none does worse.
    layout, capacity = (shares, spc), _capacity(model, shares, spc)
    for attempt in range(10):
        layout = _optimize(model, *layout, capacity)
        before, capacity = capacity, _capacity(model, *layout)
        report(1 - 0.7 / (attempt + 2))
        if capacity <= before * 1.001:
            break
    return _describe(model, shares, spc, capacity)


def baseline(network: Network) -> Plan:
    """The usual layout: LoRa alone, no SPC, and the lowest SF that the median signal allows."""
    model = DeliveryModel(dataclasses.replace(network, spc="off", direction="up"))
    spc = np.zeros(6, dtype=bool)
    shares = _by_sensitivity(model, spc)
    return _describe(model, shares, spc, _capacity(model, shares, spc))


def _by_sensitivity(model: DeliveryModel, spc: Flags) -> Floats:
    areas = np.minimum(model.ranges(spc) / model.network.radius, 1) ** 2
    last = np.flatnonzero(model.durations(spc) <= model.network.period)[-1]
    areas[last:] = 1
    return np.diff(np.maximum.accumulate(areas), prepend=0)


def _optimize(
    model: DeliveryModel, shares: Floats, spc: Flags, devices: float
) -> tuple[Floats, Flags]:
    """Switches SPC in one ring after another, moving the rings each time, until nothing helps."""

    def search(start: Floats, spc: Flags, step: float, finest: float) -> tuple[Floats, float]:
        too_slow = model.durations(spc) > model.network.period

        def score(rows: Floats) -> Floats:
            delivery = model.delivered(rows, spc, devices).sum(axis=1)
            return delivery - 2 * rows @ too_slow

        return best_shares(score, start, step, finest)

    shares, best = search(shares, spc, 0.128, 2e-3)
    untried = list(range(6)) if model.network.spc == "auto" else []
    while untried:
        ring = untried.pop()
        switched = spc ^ (np.arange(6) == ring)
        moved, delivery = search(shares, switched, 0.032, 2e-3)
        if delivery > best + 1e-7:
            shares, spc, best = moved, switched, delivery
            untried = [other for other in range(6) if other != ring]
    return search(shares, spc, 2e-3, 1e-4)[0], spc


def _capacity(model: DeliveryModel, shares: Floats, spc: Flags) -> int:
    def delivery(log_devices: float) -> float:
        return float(model.delivered(shares[None], spc, math.exp(log_devices)).sum())

    log_devices = crossing(delivery, model.network.target, -1, math.log(_MAX_CAPACITY))
    return math.floor(min(math.exp(log_devices), _MAX_CAPACITY))


def _describe(model: DeliveryModel, shares: Floats, spc: Flags, capacity: int) -> Plan:
    network = model.network
    edges = np.append(0.0, radii_of(shares, network.radius))
    devices = np.diff(np.round(network.devices * (edges / network.radius) ** 2))
    covered = model.covered(shares[None], spc)[0]
    delivered = model.delivered(shares[None], spc, network.devices)[0]
    rings = tuple(
        Ring(
            sf=sf,
            inner=float(edges[i]),
            outer=float(edges[i + 1]),
            devices=int(devices[i]),
            spc=bool(spc[i]),
            time_on_air=float(model.durations(spc)[i]),
            threshold=float(model.thresholds(spc)[i]),
            range=float(model.ranges(spc)[i]),
            coverage=min(float(covered[i] / shares[i]), 1.0),
            delivery=min(float(delivered[i] / shares[i]), 1.0),
        )
        for i, sf in enumerate(NETWORK_SF)
        if shares[i] > 1e-9
    )
    return Plan(network, rings, float(covered.sum()), float(delivered.sum()), capacity)
