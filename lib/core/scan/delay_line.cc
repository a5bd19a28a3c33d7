// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan/delay_line.h"

#include "dsp/kernels.h"

#include <utility>

namespace lorakit {

std::size_t DelayLine::append(const Sample* samples, std::size_t count)
{
    if (ends_in_whole_step()) {
        d_steps.push_back(std::exchange(d_taken, {}));
        d_steps.back().clear();
        d_steps.back().reserve(d_step * d_antennas);
    }
    Samples& step = d_steps.back();
    count = std::min(count, d_step - step.size() / d_antennas);
    step.insert(step.end(), samples, samples + count * d_antennas);
    d_end += std::int64_t(count);
    return count;
}

const Samples& DelayLine::take_step()
{
    d_taken = std::move(d_steps.front());
    d_steps.pop_front();
    d_begin += std::int64_t(d_taken.size() / d_antennas);
    return d_taken;
}

void DelayLine::read(std::int64_t first, std::size_t count, Sample* out) const
{
    for (auto at = std::size_t(first - d_begin); count;) {
        const Sample* from = &d_steps[at / d_step][at % d_step * d_antennas];
        const std::size_t part = std::min(count, d_step - at % d_step);
        for (std::size_t n = 0; d_antennas > 1 && n < part; ++n)
            out[n] = from[n * d_antennas];
        kernels().copy_valid(d_antennas > 1 ? out : from, out, part, largest_valid_sample);
        at += part, out += part, count -= part;
    }
}

} // namespace lorakit
