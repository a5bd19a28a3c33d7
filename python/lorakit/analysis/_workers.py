# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs batches on threads or on a Dask cluster, and hands back their results in order.

A batch's seed depends on its number alone, and a run stops by looking at results in that order.
So the numbers do not depend on how many workers there are, or on which of them survive.
"""

import collections
import concurrent.futures
import contextlib
import dataclasses
import itertools
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from . import _checks

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 120


@dataclasses.dataclass(frozen=True, kw_only=True)
class Run:
    """How hard to try, and where."""

    seed: int = 0
    confidence: float = 0.99  # of the intervals
    precision: float = 0.1  # stop when the interval reaches this share of the rate to either side
    limit: int | None = None  # symbols or frames a point; None is some seconds' worth
    threads: int = 0  # 0 is one for each core
    scheduler: str | None = None  # a Dask scheduler's address, in place of threads

    def __post_init__(self) -> None:
        _checks.whole("seed", self.seed, 0, 2**63 - 1)
        _checks.within("confidence", self.confidence, 0.5, 0.999999)
        _checks.within("precision", self.precision, 1e-4, 1)
        if self.limit is not None:
            _checks.whole("limit", self.limit, 1, 10**15)
        _checks.whole("threads", self.threads, 0, 1024)


@dataclasses.dataclass(frozen=True)
class Workers:
    submit: Callable[..., Any]
    count: Callable[[], int]

    def in_order(
        self, work: Callable[[Job], Result], jobs: Iterable[Job]
    ) -> Generator[Result, None, None]:
        """work(job) for each job. Closing it cancels those that were begun ahead."""
        left, ahead = iter(jobs), self.count()
        pending = collections.deque(self.submit(work, job) for job in itertools.islice(left, ahead))
        try:
            while pending:
                yield pending.popleft().result()
                pending.extend(self.submit(work, job) for job in itertools.islice(left, 1))
        finally:
            for future in pending:
                future.cancel()


def batch_seed(*key: float) -> int:
    words = [k if isinstance(k, int) else int(np.float64(k + 0.0).view(np.uint64)) for k in key]
    # Padded to two words each, so that different keys cannot run together into the same entropy.
    entropy = np.array(words, dtype=np.uint64).view(np.uint32)
    return int(np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0])


def open_workers(run: Run) -> contextlib.AbstractContextManager[Workers]:
    return _threads(run.threads) if run.scheduler is None else _cluster(run.scheduler)


@contextlib.contextmanager
def _threads(count: int) -> Iterator[Workers]:
    usable = getattr(os, "sched_getaffinity", None)
    count = count or (len(usable(0)) if usable else os.cpu_count()) or 1
    with concurrent.futures.ThreadPoolExecutor(count) as pool:
        # One in reserve, so that a thread need not wait for a slower one's result to be read.
        yield Workers(pool.submit, lambda: count + (count > 1))


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise ImportError(
            "scheduler needs Dask: install python3-distributed, or pip install distributed"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        _wait_for_a_worker(client, address)
        yield Workers(
            lambda work, job: client.submit(work, job, pure=False),
            lambda: 2 * max(sum(client.nthreads().values()), 1),
        )
    except (concurrent.futures.CancelledError, distributed.KilledWorker) as error:
        raise ConnectionError(f"the Dask cluster at {address} failed: {error!r}") from None
    finally:
        client.close()


def _wait_for_a_worker(client: Any, address: str) -> None:
    import distributed

    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except distributed.TimeoutError:
        raise ConnectionError(f"the Dask scheduler at {address} has no workers") from None
