# SPDX-License-Identifier: GPL-3.0-or-later
import warnings

import surface


def test_nothing_public_has_disappeared():
    current, recorded = surface.current(), surface.recorded()

    if additions := sorted(current - recorded):
        warnings.warn(
            f"{len(additions)} public additions, such as {additions[0]!r}, are not yet protected: "
            "run scripts/env python3 tests/api/surface.py",
            stacklevel=1,
        )
    assert sorted(recorded - current) == []
