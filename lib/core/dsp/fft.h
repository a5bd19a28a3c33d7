// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/frame.h"

#include <volk/volk_alloc.hh>

namespace lorakit {

// Aligned as FFTW and VOLK want.
using Samples = volk::vector<Sample>;

// `batch` unscaled transforms of `size` points, lying one after another. Plans are made once and
// shared by all threads.
class Fft {
public:
    enum Sign { forward = -1, inverse = 1 };

    explicit Fft(int size, Sign sign = forward, int batch = 1);

    // The two must not overlap, and must be aligned like the start of a Samples.
    void operator()(const Sample* in, Sample* out) const;

private:
    struct Plan;
    const Plan* d_plan;
};

} // namespace lorakit
