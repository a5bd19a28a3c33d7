// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/frame.h"

#include <volk/volk_alloc.hh>

struct fftwf_plan_s;

namespace lorakit {

// Aligned as FFTW and VOLK want.
using Samples = volk::vector<Sample>;

// `batch` unscaled transforms of `size` points, lying one after another, with `gap` unused samples
// after each result. Plans are made once and shared by all threads.
class Fft {
public:
    enum Sign { forward = -1, inverse = 1 };

    explicit Fft(int size, Sign sign = forward, int batch = 1, int gap = 0);

    // The two must not overlap, and must be aligned like the start of a Samples.
    void operator()(const Sample* in, Sample* out) const;

private:
    fftwf_plan_s* d_plan;
};

} // namespace lorakit
