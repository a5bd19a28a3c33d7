# SPDX-License-Identifier: GPL-3.0-or-later
"""The CPU that a gateway's FFTs alone would take, with FFTW's best plans and a warm cache."""

import ctypes
import ctypes.util
import time

import numpy as np

FFTW_FORWARD, FFTW_MEASURE = -1, 0


def fft_seconds(size: int) -> float:
    fftw = ctypes.CDLL(ctypes.util.find_library("fftw3f"))
    fftw.fftwf_plan_many_dft.restype = fftw.fftwf_malloc.restype = ctypes.c_void_p
    batch = max(16384 // size, 1)  # so that Python's share is small
    source, result = (ctypes.c_void_p(fftw.fftwf_malloc(8 * size * batch)) for _ in range(2))
    sizes = ctypes.byref(ctypes.c_int(size))
    plan = fftw.fftwf_plan_many_dft(
        1, sizes, batch, source, None, 1, size, result, None, 1, size, FFTW_FORWARD, FFTW_MEASURE
    )
    ctypes.memset(source, 0, 8 * size * batch)
    timings = []
    for _ in range(15):
        start = time.process_time()
        for _ in range(200):
            fftw.fftwf_execute(ctypes.c_void_p(plan))
        timings.append((time.process_time() - start) / (200 * batch))
    return float(np.median(timings))


def floor(rate: float, bw: float, channels: int) -> float:
    """For a second of signal: two FFTs of 2N points for every N chips of each channel, spreading
    factor and direction, and the channeliser's large and small transforms."""
    detection = 2 * sum(2 * fft_seconds(2 << sf) * bw / (1 << sf) for sf in range(7, 13))
    large = round(640 * rate / (2 * bw))
    blocks = rate / (large * 7 / 8)
    return channels * detection + blocks * (fft_seconds(large) + channels * fft_seconds(640))
