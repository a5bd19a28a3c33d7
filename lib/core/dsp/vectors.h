// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "dsp/lane_kernels.h"

#include <volk/volk.h>

// Vector kernels under short names.
namespace lorakit {

inline void multiply(const Sample* a, const Sample* b, Sample* out, std::size_t count)
{
    lane_kernels().multiply(a, b, out, int(count));
}

// out[n] = in[n] gains[n] turn
inline void weigh(const Sample* in, const float* gains, Sample turn, Sample* out, std::size_t count)
{
    lane_kernels().weigh(in, gains, turn, out, int(count));
}

inline void conjugate(Sample* samples, std::size_t count)
{
    volk_32fc_conjugate_32fc(samples, samples, unsigned(count));
}

// The sum of a[n] conj(b[n]).
inline Sample correlate(const Sample* a, const Sample* b, std::size_t count)
{
    return lane_kernels().correlate(a, b, int(count));
}

// Scratch space that only grows, so that it soon stops allocating.
template <class Vector>
auto* room_for(Vector& scratch, std::size_t count)
{
    if (scratch.size() < count)
        scratch.resize(count);
    return scratch.data();
}

} // namespace lorakit
