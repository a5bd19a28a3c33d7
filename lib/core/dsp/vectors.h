// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <volk/volk.h>

// VOLK's kernels under short names.
namespace lorakit {

inline void multiply(const Sample* a, const Sample* b, Sample* out, std::size_t count)
{
    volk_32fc_x2_multiply_32fc(out, a, b, unsigned(count));
}

inline void conjugate(Sample* samples, std::size_t count)
{
    volk_32fc_conjugate_32fc(samples, samples, unsigned(count));
}

// The sum of a[n] conj(b[n]).
inline Sample correlate(const Sample* a, const Sample* b, std::size_t count)
{
    Sample sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, a, b, unsigned(count));
    return sum;
}

// Scratch space that only grows, so that it soon stops allocating.
inline Sample* room_for(Samples& scratch, std::size_t count)
{
    if (scratch.size() < count)
        scratch.resize(count);
    return scratch.data();
}

} // namespace lorakit
