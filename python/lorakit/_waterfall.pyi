# SPDX-License-Identifier: GPL-3.0-or-later
# The types of python/bindings/waterfall.cc.
import numpy as np
from numpy.typing import NDArray

class Levels:
    def __init__(self, bins: int) -> None: ...
    def columns(
        self, samples: NDArray[np.complex64], first: float, step: float, count: int
    ) -> NDArray[np.uint8]: ...
