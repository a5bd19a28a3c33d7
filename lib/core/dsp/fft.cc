// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"

#include "dsp/lane_kernels.h"
#include "dsp/vectors.h"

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

// With wide vectors our passes beat FFTW's unmeasured plans, by up to 2.5 times at the sizes of a
// wide channeliser. FFTW wins on narrow vectors and short transforms, and past the cache's size.
bool passes_are_faster(int size)
{
    const int bytes = lane_kernels().vector_bytes;
    return bytes >= 32 && size >= (bytes == 32 ? 1024 : 256) && size <= 1 << 19 &&
           splits_into_passes(size);
}

} // namespace

struct Fft::Plan {
    Plan(int size, Sign sign, int batch) : size(size), batch(batch), sign(sign)
    {
        if (passes_are_faster(size)) {
            passes = float_passes(size, lane_kernels().vector_bytes / sizeof(float));
            return;
        }
        // Measuring would cost seconds at each start, and let results differ from run to run.
        Samples in(std::size_t(size) * batch), out(in.size());
        fftw = fftwf_plan_many_dft(1, &size, batch, native(in.data()), nullptr, 1, size,
                                   native(out.data()), nullptr, 1, size, sign, FFTW_ESTIMATE);
    }

    int size, batch;
    Sign sign;
    Passes<float> passes;
    fftwf_plan fftw = nullptr;
};

Fft::Fft(int size, Sign sign, int batch)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::tuple<int, Sign, int>, Plan>;
    const std::lock_guard lock(mutex);
    if (plans.empty())
        fftwf_make_planner_thread_safe(); // GNU Radio's blocks plan too, under another lock
    d_plan = &plans.try_emplace({size, sign, batch}, size, sign, batch).first->second;
}

void Fft::operator()(const Sample* in, Sample* out) const
{
    if (d_plan->fftw)
        return fftwf_execute_dft(d_plan->fftw, native(in), native(out));
    thread_local volk::vector<float> scratch;
    const auto& [size, batch, sign, passes, fftw] = *d_plan;
    for (int done = 0; done < batch; ++done, in += size, out += size)
        lane_kernels().transform(passes, sign == inverse, in, out,
                                 room_for(scratch, transform_room(size)));
}

} // namespace lorakit
