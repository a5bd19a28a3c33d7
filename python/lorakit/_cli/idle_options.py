# SPDX-License-Identifier: GPL-3.0-or-later
"""An option that would change nothing is a misunderstanding, and gets a message."""

from argparse import Namespace
from collections.abc import Iterable
from typing import Any

from .values import given


def refuse_idle_options(args: Namespace, needs: Iterable[tuple[Iterable[str], Any, str]]) -> None:
    """Each need has the options' names, whether they are allowed, and the reason if not."""
    for names, allowed, reason in needs:
        for name in () if allowed else given(args, names):
            raise ValueError(f"--{name.replace('_', '-')} {reason}")
