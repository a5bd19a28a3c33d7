// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/resampler.h"

#include "dsp/low_pass.h"

#include <volk/volk.h>

namespace lorakit {
namespace {

constexpr int tap_count = 16, phase_count = 512;
constexpr int taps_before = tap_count / 2 - 1;

const volk::vector<float>& phases()
{
    static const auto table = [] {
        volk::vector<float> all; // VOLK 2.5 needs aligned taps even in its unaligned kernel
        for (int phase = 0; phase < phase_count; ++phase)
            for (const float tap :
                 low_pass(tap_count, 0.5, taps_before + (phase + 0.5) / phase_count, 5))
                all.push_back(tap);
        return all;
    }();
    return table;
}

} // namespace

Resampler::Resampler(double inputs_per_output) : d_step(inputs_per_output), d_pending(taps_before)
{
}

std::pair<const Sample*, std::size_t> Resampler::push(const Sample* samples, std::size_t count)
{
    if (d_step == 1)
        return {samples, count};
    d_output.clear();
    d_pending.insert(d_pending.end(), samples, samples + count);
    const float* taps = phases().data();
    for (;; ++d_produced) {
        const double at = double(d_produced) * d_step - double(d_dropped);
        const auto first = std::int64_t(at);
        if (first + tap_count > std::int64_t(d_pending.size())) {
            d_pending.erase(d_pending.begin(), d_pending.begin() + first);
            d_dropped += first;
            return {d_output.data(), d_output.size()};
        }
        const int phase = int((at - double(first)) * phase_count);
        volk_32fc_32f_dot_prod_32fc(&d_output.emplace_back(), &d_pending[first],
                                    taps + phase * tap_count, tap_count);
    }
}

} // namespace lorakit
