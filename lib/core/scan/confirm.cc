// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan/confirm.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/vectors.h"

namespace lorakit {
namespace {

constexpr double least_untested_score = 7; // where the delay does not hold the whole train

// Powers over the mean. Noise passes about once in 300, and a frame 4 dB under the data sheet's
// limit gives 6. The cap keeps a few strong data symbols from passing.
constexpr float least_power = 3.9f, power_cap = 8;
constexpr float least_early_power = 3.5f; // of the middle four, which ends most tests
constexpr float least_sharpness = 2.8f;
static_assert(train_chirps == 8);

// A call to VOLK costs as much as 30 products.
Sample correlate_run(const Sample* a, const Sample* b, std::size_t count)
{
    if (count >= 32)
        return correlate(a, b, count);
    Sample sum = 0;
    for (std::size_t n = 0; n < count; ++n)
        sum += a[n] * std::conj(b[n]);
    return sum;
}

// The edge of another signal's band stands out too, but so do the bins beside it.
bool has_sharp_peak(const std::vector<float>& sums)
{
    const auto peak = std::size_t(std::max_element(sums.begin(), sums.end()) - sums.begin());
    float beside = 0;
    for (const int side : {-1, 1}) {
        float sum = 0;
        for (int distance = 10; distance < 22; ++distance)
            if (const std::size_t at = peak + std::size_t(side * distance); at < sums.size())
                sum += sums[at];
        beside = std::max(beside, sum / 12);
    }
    return sums[peak] > least_power * train_chirps && sums[peak] > least_sharpness * beside;
}

} // namespace

bool confirm(const ChirpTrain& train, const DelayLine& samples, double rate)
{
    const double period = train.mode.symbol_seconds() * rate;
    const double start = train.end * rate - train_chirps * period;
    if (start < double(samples.begin()) || train.end * rate + 1 > double(samples.end()))
        return train.score >= least_untested_score;

    // Only tones near zero matter, so runs of dechirped samples are added up before the transform.
    const double reach = std::max(2 * train.bin_width / rate, 24 / period); // turns a sample
    const auto count = std::size_t(period), run = std::size_t(std::max(1 / (8 * reach), 1.0));
    std::size_t size = 64;
    while (size < 2 * (count / run))
        size *= 2;
    const auto bins = std::min(std::size_t(reach * double(run * size)), size / 2);

    thread_local Samples scratch;
    Sample *runs = room_for(scratch, 2 * size + 2 * count), *spectrum = runs + size;
    Sample *chirp = spectrum + size, *symbol = chirp + count;
    const double sweep = (train.mode.down ? -train.mode.bw : train.mode.bw) / rate;
    kernels().sweep({0, train.last_frequency / rate - sweep, sweep / period}, 1 / float(period),
                    chirp, count);
    std::fill_n(runs, size, 0);
    const Fft fft{int(size)};
    std::vector<float> sums(2 * bins);
    for (const int index : {4, 3, 5, 2, 6, 1, 7, 0}) {
        if (index == 6 && kernels().maximum(sums.data(), sums.size()) < 4 * least_early_power)
            return false;
        samples.read(std::llround(start + index * period), count, symbol);
        for (std::size_t n = 0; n < count / run; ++n)
            runs[n] = correlate_run(symbol + n * run, chirp + n * run, run);
        fft(runs, spectrum);
        std::rotate(spectrum, spectrum + size - bins, spectrum + size);
        const float mean = kernels().energy(spectrum, sums.size()) / float(sums.size()) + 1e-35f;
        for (std::size_t n = 0; n < sums.size(); ++n)
            sums[n] += std::min(power_of(spectrum[n]) / mean, power_cap);
    }
    return has_sharp_peak(sums);
}

} // namespace lorakit
