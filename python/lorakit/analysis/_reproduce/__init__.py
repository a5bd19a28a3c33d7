# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' claims, each with the means to compute it afresh. A module holds one paper's."""

from . import baruffa, dlora, same_sf, spc, spd
from .claim import Claim, Lab

__all__ = ["Lab", "claims"]


def claims(lab: Lab) -> list[Claim]:
    """Nothing slow is computed until a claim is checked."""
    return [claim for paper in (baruffa, spc, dlora, same_sf, spd) for claim in paper.claims(lab)]
