// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"

#include <fftw3.h>

#include <map>
#include <mutex>
#include <tuple>

namespace lorakit {
namespace {

fftwf_complex* native(const Sample* samples)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<Sample*>(samples));
}

} // namespace

Fft::Fft(int size, Sign sign, int batch, int gap)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::tuple<int, Sign, int, int>, fftwf_plan>;
    const std::lock_guard lock(mutex);
    if (plans.empty())
        fftwf_make_planner_thread_safe(); // GNU Radio's blocks plan too, under another lock
    auto& plan = plans[{size, sign, batch, gap}];
    if (!plan) {
        // Measuring would cost seconds at each start, and let results differ from run to run.
        Samples in(std::size_t(size + gap) * batch), out(in.size());
        plan = fftwf_plan_many_dft(1, &size, batch, native(in.data()), nullptr, 1, size,
                                   native(out.data()), nullptr, 1, size + gap, sign, FFTW_ESTIMATE);
    }
    d_plan = plan;
}

void Fft::operator()(const Sample* in, Sample* out) const
{
    fftwf_execute_dft(d_plan, native(in), native(out));
}

} // namespace lorakit
