# SPDX-License-Identifier: GPL-3.0-or-later
"""The recording behind docs/images/inspect.png:

scripts/env /usr/bin/python3 tests/diagnosis/showcase.py band.cf32
scripts/run inspect band.cf32 --rate 1M --center 868.3M --plot docs/images/inspect.png

The picture is then reduced to 256 colours.
"""

import sys
from pathlib import Path

from synthetic_air import Air


def busy_band():
    air = Air(1e6, 0.62)
    air.frame(0.015, snr=12, offset=-200e3, sf=10, length=14, sync_word=0x34)
    air.frame(0.04, snr=7, offset=250e3, bw=250e3, sf=11, length=20, preamble=16, sync_word=0x2B)
    air.frame(0.07, snr=9, sf=8, length=33, sync_word=0x34)
    air.frame(0.19, snr=14, offset=-400e3, bw=62.5e3, sf=8, length=8, cr=2, implicit=True)
    air.frame(0.29, snr=11, sf=9, length=40, sync_word=0x34, share=0.55)
    air.frame(0.40, snr=14, offset=-200e3, sf=9, length=17, sync_word=0x34, direction="down")
    air.fsk(0.47, 0.07, 400e3, snr=12)
    air.frame(0.50, snr=-4, offset=200e3, sf=7, length=45, sync_word=0x34)
    return air


if __name__ == "__main__":
    busy_band().save(Path(sys.argv[1]))
