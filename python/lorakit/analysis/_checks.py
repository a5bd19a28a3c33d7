# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks, whose messages name the argument and what it may be."""

import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

MAX_DECIBELS = 100


def within(name: str, value: Any, low: float, high: float, unit: str = "") -> None:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):
        span = f"from {low:g} to {high:g} {unit}".rstrip()
        raise ValueError(f"{name} must be a number {span}, not {value!r}")


def whole(name: str, value: Any, low: int, high: int) -> None:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (is_whole and low <= value <= high):
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}")


def one_of(name: str, value: Any, words: Collection[str]) -> None:
    if not (isinstance(value, str) and value in words):
        raise ValueError(f"{name} must be one of {', '.join(words)}, not {value!r}")


def flag(name: str, value: Any) -> None:
    if not isinstance(value, (bool, np.bool_)):
        raise ValueError(f"{name} must be true or false, not {value!r}")


def spreading_factor(sf: Any) -> None:
    whole("sf", sf, 5, 12)


def decibels(name: str, values: ArrayLike) -> Floats:
    """The values as an array. Plus infinity is allowed: it means no noise, or no interferer."""
    array = np.asarray(values, dtype=float)
    wrong = ~((np.abs(array) <= MAX_DECIBELS) | (array == np.inf))
    if wrong.any():
        raise ValueError(
            f"{name} must be from {-MAX_DECIBELS} to {MAX_DECIBELS} dB, not {array[wrong][0]:g}"
        )
    return array
