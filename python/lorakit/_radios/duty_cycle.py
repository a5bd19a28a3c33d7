# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a transmitter within its share of each hour.

The account is a file, so that a loop of `lorakit send` commands is held to the limit too:
{"format_version": 1, "bursts": [[device, UTC seconds, seconds on the air], ...]}.
"""

from __future__ import annotations

import contextlib
import fcntl
import json
import math
import os
import time
from collections.abc import Iterator
from pathlib import Path

from .device import Note

_HOUR_SECONDS = 3600.0

_Entry = tuple[str, float, float]


class DutyCycleError(ValueError):
    pass


class DutyCycle:
    def __init__(self, device: str, percent: float, note: Note) -> None:
        self._device = device
        self._percent = percent
        self._allowed_seconds = _HOUR_SECONDS * percent / 100
        self._note = note
        self._unsaved: list[_Entry] | None = None  # the account, once its file has failed

    def reserve(self, seconds: float) -> None:
        """Books time on the air, or raises DutyCycleError and books none."""
        with self._account() as entries:
            now = time.time()
            entries[:] = [entry for entry in entries if abs(now - entry[1]) < _HOUR_SECONDS]
            if self._percent < 100:
                self._check(seconds, sorted(e for e in entries if e[0] == self._device), now)
            entries.append((self._device, now, seconds))

    def _check(self, seconds: float, spent: list[_Entry], now: float) -> None:
        excess = seconds + sum(length for _, _, length in spent) - self._allowed_seconds
        if excess <= 0:
            return
        remedy = "send less"
        for _, start, length in spent:
            if (excess := excess - length) <= 0:
                remedy = f"wait {math.ceil((start + _HOUR_SECONDS - now) / 60)} min"
                break
        raise DutyCycleError(
            f"{seconds:.3g} s on the air would pass the duty cycle limit of {self._percent:g}% "
            f"({self._allowed_seconds:.4g} s an hour): {remedy}, "
            "or raise --duty-cycle if your band allows it"
        )

    @contextlib.contextmanager
    def _account(self) -> Iterator[list[_Entry]]:
        entries = self._unsaved or []
        with contextlib.ExitStack() as stack:
            with self._surviving_disk_faults(entries):
                if self._unsaved is None:
                    _path().parent.mkdir(parents=True, exist_ok=True)
                    lock = stack.enter_context(_path().with_suffix(".lock").open("a"))
                    fcntl.flock(lock, fcntl.LOCK_EX)
                    entries += _load()
            yield entries
            with self._surviving_disk_faults(entries):
                if self._unsaved is None:
                    _save(entries)
            if self._unsaved is not None:
                self._unsaved = entries

    @contextlib.contextmanager
    def _surviving_disk_faults(self, entries: list[_Entry]) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._unsaved = entries
            self._note(f"cannot keep {_path()} ({error.strerror}): counting this run's frames only")


def _path() -> Path:
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return Path(state, "lorakit", "airtime.json")


def _load() -> list[_Entry]:
    try:
        bursts = json.loads(_path().read_bytes())["bursts"]
        return [(str(device), float(start), float(length)) for device, start, length in bursts]
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        return []


def _save(entries: list[_Entry]) -> None:
    draft = _path().with_suffix(".new")
    draft.write_text(json.dumps({"format_version": 1, "bursts": entries}))
    draft.replace(_path())
