# SPDX-License-Identifier: GPL-3.0-or-later
"""Which spreading factor where: rings around a gateway, under Rayleigh fading.

After the paper that proposes allocation by success probability and device density (SPD).
Equation numbers are its own. `radii` are the outer radii of the rings of SF7 to SF12, in metres.
`under` says what a frame must survive: "noise", "co-sf", "inter-sf", "interference" (both of
those) or "all".
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from . import _checks, _matrices
from ._checks import Floats
from ._propagation import DATA_SHEET_SNR, noise_dbm
from ._ring_search import best_shares, radii_of

__all__ = [
    "Cell",
    "SpecialDevices",
    "coverage",
    "equal_intervals",
    "optimize",
    "spd",
    "special_devices",
    "success",
]

_MATRICES = {
    "sir": np.array(_matrices.SPD_SIR),
    "sinr": np.array(_matrices.SPD_SINR),
    "dlora": np.array(_matrices.DLORA_SIR)[:6, :6],
}

# Whether noise counts, and the weight of each ring's interference on each ring.
_HAZARDS = {
    "noise": (True, np.zeros((6, 6))),
    "co-sf": (False, np.eye(6)),
    "inter-sf": (False, 1 - np.eye(6)),
    "interference": (False, np.ones((6, 6))),
    "all": (True, np.ones((6, 6))),
}

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Cell:
    """Devices scattered at random around one gateway. The defaults are the paper's."""

    devices: float = 1500
    radius: float = 10e3  # metres
    duty_cycle: float = 0.0033
    power: float = 14  # dBm
    frequency: float = 868.1e6  # Hz
    bw: float = 125e3  # Hz
    noise_figure: float = 6  # dB
    exponent: float = 3  # of the path loss, which is that of free space at one metre
    matrix: str = "sir"  # "sir" (9), "sinr" (17) or "dlora" (Vangelista and Cattapan)

    def __post_init__(self) -> None:
        _checks.within("devices", self.devices, 0, 1e9)
        _checks.within("radius", self.radius, 1, 1e7, "metres")
        _checks.within("duty_cycle", self.duty_cycle, 0, 1)
        _checks.within("power", self.power, -50, 60, "dBm")
        _checks.within("frequency", self.frequency, 1e6, 1e11, "Hz")
        _checks.within("bw", self.bw, 1e3, 1e7, "Hz")
        _checks.within("noise_figure", self.noise_figure, 0, 60, "dB")
        _checks.within("exponent", self.exponent, 1, 8)
        _checks.one_of("matrix", self.matrix, _MATRICES)


@dataclasses.dataclass(frozen=True)
class SpecialDevices:
    """Success is under interference; `coverage` is its mean over every device of the cell."""

    distances: Floats  # metres
    success_before: Floats
    success: Floats
    coverage: float


def success(cell: Cell, radii: Sequence[float], distance: ArrayLike, under: str = "all") -> Floats:
    """The chance that a frame arrives from a distance, or from an array of them (6 to 8)."""
    edges = _edges(cell, radii)
    distance = np.asarray(distance, dtype=float)
    if not np.all((distance >= 0) & (distance <= cell.radius)):
        raise ValueError(f"distance must be from 0 to the cell's radius, {cell.radius:g} metres")
    return _success(cell, edges, distance, _ring_at(edges, distance), under)


def coverage(cell: Cell, radii: Sequence[float], under: str = "all") -> float:
    """The mean of `success` over the cell's area (12)."""
    return _coverage(cell, _edges(cell, radii), under)


def equal_intervals(cell: Cell) -> tuple[float, ...]:
    """Six rings of the same width."""
    return tuple(np.linspace(0, cell.radius, 7)[1:].tolist())


def spd(cell: Cell) -> tuple[float, ...]:
    """SPD (20 to 22): while the worst ring's success is 0.4 or less, it yields to the next one in.

    The paper gives the step no unit, and its density test would end the search at once in a
    uniform cell. Here a ring is judged at its rim, the step is a hundredth of the radius, there
    is no density test, and the rings with the best coverage in the hundred rounds are kept.
    """
    edges = np.linspace(0, cell.radius, 7)
    seen = [edges.copy()]
    for _ in range(100):
        at_rims = _success(cell, edges, edges[1:], np.arange(6), "interference")
        worst = 1 + np.where(np.diff(edges) > 0, at_rims, 1)[1:].argmin()
        if at_rims[worst] > 0.4:
            break
        edges[worst] = min(edges[worst] + cell.radius / 100, edges[worst + 1])
        seen.append(edges.copy())
    return tuple(max(seen, key=lambda rings: _coverage(cell, rings, "interference"))[1:].tolist())


def special_devices(cell: Cell, radii: Sequence[float], count: int) -> SpecialDevices:
    """SPD's last phase: the `count` worst-placed devices send while the rest of their ring waits.

    The paper does not count the cost. Here the waiting frames crowd into the time that is left.
    """
    edges = _edges(cell, radii)
    _checks.within("devices", cell.devices, 1, 1e6)
    devices = round(cell.devices)
    _checks.whole("count", count, 0, devices)
    distances = cell.radius * np.sqrt((np.arange(devices) + 0.5) / devices)
    rings = _ring_at(edges, distances)
    before = _success(cell, edges, distances, rings, "interference")
    chosen = np.sort(np.argsort(before)[:count])

    special = np.bincount(rings[chosen], minlength=6)
    time_left = 1 - special * cell.duty_cycle
    if time_left.min() <= 0:
        raise ValueError(f"count is too high: {count} special devices fill a ring's whole time")
    crowding = (1 - special / np.maximum(np.bincount(rings, minlength=6), 1)) / time_left
    co_sf = _success(cell, edges, distances, rings, "co-sf") ** crowding[rings]
    co_sf[chosen] = 1
    after = co_sf * _success(cell, edges, distances, rings, "inter-sf")
    return SpecialDevices(distances[chosen], before[chosen], after[chosen], float(after.mean()))


def optimize(cell: Cell, under: str = "all", goal: str = "mean") -> tuple[float, ...]:
    """The rings with the best coverage (`goal` "mean"), or the best worst-placed device ("worst").

    Equal intervals and SPD are among the starting points, so it never does worse than they do.
    """
    _checks.one_of("goal", goal, ("mean", "worst"))

    def score(shares: Floats) -> float:
        edges = np.append(0.0, radii_of(shares, cell.radius))
        if goal == "mean":
            return _coverage(cell, edges, under)
        at_rims = _success(cell, edges, edges[1:], np.arange(6), under)
        return float(at_rims[shares > 0].min())

    starts = [_shares_of(equal_intervals(cell)), _shares_of(spd(cell)), np.full(6, 1 / 6)]
    found = [
        best_shares(lambda rows: np.array([score(row) for row in rows]), start, finest=1e-5)
        for start in starts
    ]
    shares, _ = max(found, key=lambda result: result[1])
    return tuple(radii_of(shares, cell.radius).tolist())


def _shares_of(radii: Sequence[float]) -> Floats:
    return np.diff(np.square(radii), prepend=0) / radii[-1] ** 2


def _edges(cell: Cell, radii: Sequence[float]) -> Floats:
    edges = np.append(0.0, radii)
    if edges.size != 7 or not np.all(np.diff(edges) >= 0) or not np.isclose(edges[6], cell.radius):
        raise ValueError(f"radii must be six rising distances that end at {cell.radius:g} metres")
    return edges


def _ring_at(edges: Floats, distance: Floats) -> np.ndarray:
    return np.searchsorted(edges[1:6], distance)


def _coverage(cell: Cell, edges: Floats, under: str) -> float:
    half_widths = np.diff(edges)[:, None] / 2
    distances = edges[:-1, None] + half_widths * (1 + _NODES)
    chances = _success(cell, edges, distances, np.arange(6)[:, None], under)
    return float(np.sum(chances * 2 * distances * half_widths * _WEIGHTS) / cell.radius**2)


def _success(cell: Cell, edges: Floats, distance: Floats, ring: np.ndarray, under: str) -> Floats:
    _checks.one_of("under", under, _HAZARDS)
    with_noise, weights = _HAZARDS[under]
    distance = np.maximum(distance, 1e-9 * cell.radius)
    hazard = np.sum(weights[ring] * _interference(cell, edges, distance, ring), axis=-1)
    if with_noise:
        hazard += 10 ** ((np.take(DATA_SHEET_SNR, ring) - _mean_snr(cell, distance)) / 10)
    return np.exp(-hazard)


def _mean_snr(cell: Cell, distance: Floats) -> Floats:
    loss_at_one_metre = 20 * np.log10(4 * np.pi * cell.frequency / 3e8)
    loss = loss_at_one_metre + 10 * cell.exponent * np.log10(distance)
    return cell.power - loss - noise_dbm(cell.bw, cell.noise_figure)


def _interference(cell: Cell, edges: Floats, distance: Floats, ring: np.ndarray) -> Floats:
    """Each ring's term in the exponent of 7, along a new last axis. Integral 8 is a 2F1."""
    threshold = 10 ** (_MATRICES[cell.matrix][ring] / 10)
    order = 2 / cell.exponent

    def from_disc(rim: Floats) -> Floats:
        weakness = (rim / distance[..., None]) ** cell.exponent / threshold
        return (rim / cell.radius) ** 2 * special.hyp2f1(1, order, 1 + order, -weakness)

    return cell.devices * cell.duty_cycle * (from_disc(edges[1:]) - from_disc(edges[:-1]))
