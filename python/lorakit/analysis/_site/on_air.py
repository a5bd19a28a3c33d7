# SPDX-License-Identifier: GPL-3.0-or-later
"""A plan's traffic as IQ at each gateway, through the real receiver."""

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ... import _core
from .._checks import Floats
from .._measure import Progress
from .._workers import Run, batch_seed, open_workers
from .assumptions import Assumptions
from .model import SiteModel
from .overlaps import draw_snrs
from .reception import Mode
from .site import Indices

_STRETCH_SECONDS = 30  # each has its own traffic, and is a job for each channel and gateway
_MOST_FRAMES_AT_ONCE = 200  # on a channel
_SAMPLES_PER_CHIP = 2
_PAGE = 1 << 16  # samples
_LARGEST_PPM = 10
_CARRIER_PER_BW = 868.1e6 / 125e3  # so that the crystals' error is the same share of any channel
_FAINTEST = 1e-4  # as a share of the noise: weaker frames are left out
_LOUDEST = 1e8
_QUIET_SECONDS = 0.3  # a longer pause is cut to this, for it would only cost time


@dataclasses.dataclass(frozen=True)
class _Traffic:
    """The frames on one channel, in the order of their starts."""

    start: Floats  # seconds
    duration: Floats
    modes: list[Mode]
    payloads: list[bytes]
    ppm: Floats


@dataclasses.dataclass(frozen=True)
class _Job:
    """One channel at one gateway."""

    given: Assumptions
    traffic: _Traffic
    gains: NDArray[np.complex128]  # by frame and antenna; the power is the SNR
    seed: int


def count_frames(
    model: SiteModel, choice: Indices, seconds: float, run: Run, progress: Progress
) -> tuple[Indices, Indices]:
    """How many frames each device sent, and how many of them any gateway decoded."""
    durations = model.durations[np.arange(len(choice)), choice]
    at_once = model.site.devices.rate @ durations / model.given.channels
    if at_once > _MOST_FRAMES_AT_ONCE:
        raise ValueError(
            f"verify takes at most {_MOST_FRAMES_AT_ONCE} frames on a channel at once, and this "
            f"site has {at_once:.0f}; verify a part of it"
        )
    stretches = math.ceil(seconds / _STRETCH_SECONDS)
    keys = itertools.product(range(stretches), range(model.given.channels))
    gateways = len(model.site.gateways.names)
    drawn, counted = itertools.tee(
        _draw(model, choice, seconds / stretches, batch_seed(run.seed, *key)) for key in keys
    )
    sent, delivered = np.zeros((2, len(choice)), np.intp)
    with open_workers(run) as workers:
        results = workers.in_order(_receive, (job for _, jobs in drawn for job in jobs))
        for number, (senders, _) in enumerate(counted):
            arrived = np.zeros(len(senders), bool)
            for gateway, decoded in enumerate(itertools.islice(results, gateways), 1):
                arrived |= decoded
                progress((number + gateway / gateways) / stretches / model.given.channels)
            np.add.at(sent, senders[senders >= 0], 1)
            np.add.at(delivered, senders[(senders >= 0) & arrived], 1)
    return sent, delivered


def _draw(
    model: SiteModel, choice: Indices, seconds: float, seed: int
) -> tuple[Indices, list[_Job]]:
    """Each frame's sender, or -1 for those before and after the stretch, and each gateway's job."""
    rng, site = np.random.default_rng(seed), model.site
    durations = model.durations[np.arange(len(choice)), choice]
    # Each device keeps its period, from a random moment, and picks a channel for each frame.
    rate, end = site.devices.rate, seconds + durations.max()
    first = rng.random(len(rate)) / rate - durations
    counts = np.maximum(np.ceil((end - first) * rate), 0).astype(np.intp)
    senders = np.repeat(np.arange(len(rate)), counts)
    turn = np.arange(len(senders)) - np.repeat(np.cumsum(counts) - counts, counts)
    start = first[senders] + turn / rate[senders]
    kept = np.flatnonzero(rng.random(len(senders)) * model.given.channels < 1)
    kept = kept[np.argsort(start[kept])]
    senders, start = senders[kept], start[kept]

    traffic = _Traffic(
        _without_long_pauses(start, durations[senders]),
        durations[senders],
        [model.modes[mode] for mode in choice[senders]],
        [rng.bytes(length) for length in site.devices.length[senders]],
        rng.uniform(-_LARGEST_PPM, _LARGEST_PPM, len(senders)),
    )
    jobs = []
    for snrs, antennas in zip(draw_snrs(site, senders, rng).T, site.gateways.antennas, strict=True):
        shape = len(senders), antennas
        power = rng.standard_exponential(shape) if model.given.fading else np.ones(shape)
        power *= np.minimum(10 ** (snrs[:, None] / 10), _LOUDEST)
        gains = np.sqrt(power) * np.exp(2j * np.pi * rng.random(shape))
        jobs.append(_Job(model.given, traffic, gains, int(rng.integers(2**63))))
    return np.where((start >= 0) & (start < seconds), senders, -1), jobs


def _without_long_pauses(start: Floats, duration: Floats) -> Floats:
    busy_until = np.maximum.accumulate(np.append(start[:1] - 1e3, start + duration))[: len(start)]
    cut = np.cumsum(np.maximum(start - busy_until - _QUIET_SECONDS, 0))
    return start - cut - busy_until[:1]


def _receive(job: _Job) -> NDArray[np.bool_]:
    """Whether each frame was decoded."""
    traffic, given = job.traffic, job.given
    decoded = np.zeros(len(traffic.start), bool)
    if not decoded.size:
        return decoded
    direction = "both" if any(mode.direction == "down" for mode in traffic.modes) else "up"
    channel = _core.Channel(bw=given.bw, sf=sorted(set(given.sf)), direction=direction)
    settings = _core.ReceiverSettings(
        rate=_SAMPLES_PER_CHIP * given.bw, channels=[channel], preamble=given.preamble, threads=1
    )
    settings.antennas = job.gains.shape[1]
    receiver = _core.Receiver(settings)
    frames = [frame for page in _pages(job) for frame in receiver.push(page.ravel())]
    for frame in frames + receiver.flush():
        # A preamble that lay under another frame may have been found late.
        under_way = (traffic.start < frame.time + frame.duration / 2) & (
            frame.time + frame.duration / 2 < traffic.start + traffic.duration
        )
        for index in np.flatnonzero(under_way & (frame.crc == "ok")):
            decoded[index] |= (traffic.payloads[index], traffic.modes[index].sf) == (
                frame.payload,
                frame.sf,
            )
    return decoded


def _pages(job: _Job) -> Iterator[NDArray[np.complex64]]:
    """The gateway's IQ, with a column for each antenna."""
    rng, rate = np.random.default_rng(job.seed), _SAMPLES_PER_CHIP * job.given.bw
    starts, ends = job.traffic.start * rate, (job.traffic.start + job.traffic.duration) * rate + 64
    matters = (np.abs(job.gains) ** 2).max(axis=1) > _FAINTEST
    scale = _LOUDEST**-0.5  # keeps the samples near full scale at most
    gains = (scale * job.gains).astype(np.complex64)
    for first in range(0, int(ends.max() + _QUIET_SECONDS * rate), _PAGE):
        page = rng.standard_normal((_PAGE, 2 * gains.shape[1]), np.float32).view(np.complex64)
        page *= scale * math.sqrt(_SAMPLES_PER_CHIP / 2)
        for index in np.flatnonzero(matters & (starts < first + _PAGE) & (ends > first)):
            whole = int(starts[index])
            low, high = max(whole, first), min(int(ends[index]), first + _PAGE)
            samples = _burst(job, index).render(low - whole, high - low, starts[index] - whole)
            page[low - first : high - first] += samples[:, None] * gains[index]
        yield page


def _burst(job: _Job, index: int) -> _core.Burst:
    given, error = job.given, 1e-6 * job.traffic.ppm[index]
    settings = _core.TransmitterSettings(
        rate=_SAMPLES_PER_CHIP * given.bw / (1 + error),
        offset=error * _CARRIER_PER_BW * given.bw,
        bw=given.bw,
        cr=given.cr,
        preamble=given.preamble,
        **job.traffic.modes[index]._asdict(),
    )
    return _core.Burst(job.traffic.payloads[index], settings)
