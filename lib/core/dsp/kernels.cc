// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/kernels.h"

#include "dsp/instruction_sets.h"
#include "dsp/maths.h"
#include "dsp/vector_maths.h"

#include <volk/volk.h>

namespace lorakit {
namespace {

namespace vm = vector_maths;
using std::size_t;

const float* floats(const Sample* samples) { return reinterpret_cast<const float*>(samples); }
float* floats(Sample* samples) { return reinterpret_cast<float*>(samples); }
float power_at(const float* x, size_t n) { return square(x[2 * n]) + square(x[2 * n + 1]); }

float maximum(const float* values, size_t count)
{
    // Compared as integers of the same order: compilers vectorise that more readily.
    const auto ordered = [](std::int32_t bits) { return bits ^ ((bits >> 31) & 0x7fffffff); };
    std::int32_t best = std::numeric_limits<std::int32_t>::min();
    for (size_t n = 0; n < count; ++n)
        best = std::max(best, ordered(vm::bit_cast<std::int32_t>(values[n])));
    return vm::bit_cast<float>(ordered(best));
}

// Sums term(n) in lanes of our own, which vectorises well and rounds alike on every processor.
template <class Term>
float lane_sum(size_t count, Term term)
{
    constexpr size_t width = 16;
    float lanes[width] = {};
    size_t n = 0;
    for (; n + width <= count; n += width)
#pragma omp simd
        for (size_t lane = 0; lane < width; ++lane)
            lanes[lane] += term(n + lane);
    for (size_t lane = 0; lane < width / 2; ++lane)
        lanes[lane] += lanes[lane + width / 2];
    float sum = ((lanes[0] + lanes[4]) + (lanes[1] + lanes[5])) +
                ((lanes[2] + lanes[6]) + (lanes[3] + lanes[7]));
    for (; n < count; ++n)
        sum += term(n);
    return sum;
}

float sum_exp(const float* values, size_t count, float reference, float limit)
{
    return lane_sum(count, [=](size_t n) {
        const float term = vm::exp(values[n] - reference);
        return values[n] < limit ? term : 0.0f;
    });
}

float energy(const Sample* samples, size_t count)
{
    const float* x = floats(samples);
    return lane_sum(2 * count, [=](size_t n) { return x[n] * x[n]; });
}

float peak_power(const Sample* samples, size_t count)
{
    const float* x = floats(samples);
    std::int32_t best = 0;
    for (size_t n = 0; n < count; ++n)
        best = std::max(best, vm::bit_cast<std::int32_t>(power_at(x, n)));
    return vm::bit_cast<float>(best);
}

size_t count_above(const Sample* samples, size_t count, float power)
{
    const float* x = floats(samples);
    std::uint32_t found = 0;
    for (size_t n = 0; n < count; ++n)
        found += power_at(x, n) > power;
    return found;
}

size_t copy_valid(const Sample* in, Sample* out, size_t count, float limit)
{
    const float* __restrict x = floats(in);
    float* __restrict y = floats(out);
    std::uint32_t invalid = 0;
    for (size_t n = 0; n < count; ++n) {
        const bool valid = power_at(x, n) < limit * limit;
        y[2 * n] = valid ? x[2 * n] : 0.0f;
        y[2 * n + 1] = valid ? x[2 * n + 1] : 0.0f;
        invalid += !valid;
    }
    return invalid;
}

void add_filtered(const Sample* in, const FilterTaps& taps, Sample* out, size_t count)
{
    const FilterTaps weights = taps; // a copy, which stays in registers
    const float* __restrict x = floats(in);
    float* __restrict y = floats(out);
#pragma omp simd
    for (size_t n = 0; n < 2 * count; ++n) {
        float sum = y[n], other = 0;
#pragma GCC unroll 8
        for (size_t k = 0; k < weights.size(); k += 2) {
            sum += weights[k] * x[n + 2 * k];
            other += weights[k + 1] * x[n + 2 * k + 2];
        }
        y[n] = sum + other;
    }
}

void deinterleave(const Sample* in, Sample* even, Sample* odd, size_t count)
{
    const float* __restrict x = floats(in);
    float* __restrict first = floats(even);
    float* __restrict second = floats(odd);
    for (size_t n = 0; n < count; ++n) {
        first[2 * n] = x[4 * n];
        first[2 * n + 1] = x[4 * n + 1];
        second[2 * n] = x[4 * n + 2];
        second[2 * n + 1] = x[4 * n + 3];
    }
}

// Each lane is turned on by a step, and each step by a constant: far cheaper than sines.
void sweep_piece(const Sweep& shape, Sample gain, float* __restrict y, int count)
{
    constexpr int width = 16;
    const auto start = float(fraction(shape.start)), bend = float(shape.slope / 2);
    const auto frequency = float(fraction(shape.frequency));
    const auto stride = float(fraction(width * (shape.frequency + width * shape.slope / 2)));
    const auto bend_turns = float(fraction(width * width * shape.slope));
    const float bend_re = vm::sine(bend_turns + 0.25f), bend_im = vm::sine(bend_turns);
    const float level = 1.5f - (square(bend_re) + square(bend_im)) / 2; // its error would compound
    float re[width], im[width], step_re[width], step_im[width];
#pragma omp simd
    for (int lane = 0; lane < width; ++lane) {
        const float turns = start + float(lane) * (frequency + float(lane) * bend);
        const float sine = vm::sine(turns), cosine = vm::sine(turns + 0.25f);
        re[lane] = gain.real() * cosine - gain.imag() * sine;
        im[lane] = gain.real() * sine + gain.imag() * cosine;
        const float step = stride + float(lane) * 2 * width * bend;
        step_re[lane] = vm::sine(step + 0.25f);
        step_im[lane] = vm::sine(step);
    }
    for (; count >= width; count -= width, y += 2 * width)
#pragma omp simd
        for (int lane = 0; lane < width; ++lane) {
            const float a = re[lane], b = im[lane], c = step_re[lane], d = step_im[lane];
            y[2 * lane] = a;
            y[2 * lane + 1] = b;
            re[lane] = a * c - b * d;
            im[lane] = a * d + b * c;
            step_re[lane] = c * (level * bend_re) - d * (level * bend_im);
            step_im[lane] = c * (level * bend_im) + d * (level * bend_re);
        }
    for (int lane = 0; lane < count; ++lane) {
        y[2 * lane] = re[lane];
        y[2 * lane + 1] = im[lane];
    }
}

void sweep(const Sweep& shape, Sample gain, Sample* out, size_t count)
{
    constexpr size_t piece = 576; // short enough for single precision
    for (size_t first = 0; first < count; first += piece) {
        const double at = double(first);
        const Sweep rest{shape.start + at * (shape.frequency + at * shape.slope / 2),
                         shape.frequency + at * shape.slope, shape.slope};
        sweep_piece(rest, gain, floats(out + first), int(std::min(piece, count - first)));
    }
}

void moments(const Sample* a, const Sample* b, size_t count, Sample* sums)
{
    const float *x = floats(a), *y = floats(b);
    float real = 0, imag = 0, ramp_real = 0, ramp_imag = 0;
#pragma omp simd reduction(+ : real, imag, ramp_real, ramp_imag)
    for (int n = 0; n < int(count); ++n) {
        const float re = x[2 * n] * y[2 * n] - x[2 * n + 1] * y[2 * n + 1];
        const float im = x[2 * n] * y[2 * n + 1] + x[2 * n + 1] * y[2 * n];
        real += re;
        imag += im;
        ramp_real += float(n) * re;
        ramp_imag += float(n) * im;
    }
    sums[0] = {real, imag};
    sums[1] = {ramp_real, ramp_imag};
}

// Other frames' peaks and their sidelobes take as many bins in a long spectrum as in a short one,
// and so a smaller share of them.
float log_tail_weight(size_t bins) { return -2.5f - std::log(std::max(float(bins) / 128, 1.0f)); }

// The log density of what is left in a bin, given its power over the noise. The sidelobes of
// a stranger's peak fall as 1/distance, which makes the tail fall as amplitude^-3.
float crowded_density(float power, float log_weight)
{
    return vm::larger(-power, log_weight - 1.5f * vm::log(1 + power));
}

void magnitude_likelihoods(const Sample* bins, float amplitude, float noise, bool crowded,
                           float* __restrict out, size_t count)
{
    const float* __restrict x = floats(bins);
    const float scale = 1 / noise, a = amplitude / std::sqrt(noise);
    if (!crowded) {
        for (size_t n = 0; n < count; ++n) {
            const float z = 2 * a * __builtin_sqrtf(scale * power_at(x, n));
            out[n] = z + vm::log_scaled_bessel(z) - a * a;
        }
        return;
    }
    const float log_weight = log_tail_weight(count);
    for (size_t n = 0; n < count; ++n) {
        const float power = scale * power_at(x, n), size = __builtin_sqrtf(power),
                    miss = square(size - a);
        // Averaged over the unknown phase, the tail falls as miss^-2.
        const float tail = log_weight - vm::log((1 + miss) * __builtin_sqrtf(1 + square(size + a)));
        out[n] = vm::larger(vm::log_scaled_bessel(2 * a * size) - miss, tail) -
                 crowded_density(power, log_weight);
    }
}

void add_likelihoods(const Sample* bins, const BinBelief& belief, float* __restrict out,
                     size_t count)
{
    const float* __restrict x = floats(bins);
    const float re = belief.mean.real(), im = belief.mean.imag();
    const float empty = 1 / belief.noise, full = 1 / (belief.noise + belief.variance);
    const float wider = std::log(empty / full);
    if (!belief.crowded) {
        // Expanded, since the two large terms would cancel.
        const float by_power = belief.variance * empty * full;
        const float constant = -power_of(belief.mean) * full - wider;
        for (size_t n = 0; n < count; ++n)
            out[n] += by_power * (square(x[2 * n]) + square(x[2 * n + 1])) +
                      2 * full * (x[2 * n] * re + x[2 * n + 1] * im) + constant;
        return;
    }
    const float log_weight = log_tail_weight(count);
    for (size_t n = 0; n < count; ++n) {
        const float with = (square(x[2 * n] - re) + square(x[2 * n + 1] - im)) * full;
        const float without = (square(x[2 * n]) + square(x[2 * n + 1])) * empty;
        out[n] += vm::larger(-with - wider, log_weight - 1.5f * (vm::log(1 + with) + wider)) -
                  crowded_density(without, log_weight);
    }
}

void add_curved(const Sample* in, const Sample* gain, float first, float step, Sample* out,
                size_t count)
{
    const float* __restrict x = floats(in);
    float* __restrict y = floats(out);
    const Sample a = gain[0], b = gain[1], c = gain[2];
    for (int n = 0; n < int(count); ++n) {
        const float t = first + float(n) * step;
        const float re = a.real() + t * (b.real() + t * c.real());
        const float im = a.imag() + t * (b.imag() + t * c.imag());
        y[2 * n] += re * x[2 * n] - im * x[2 * n + 1];
        y[2 * n + 1] += re * x[2 * n + 1] + im * x[2 * n];
    }
}

void add_scaled(const Sample* in, Sample gain, Sample* out, size_t count)
{
    const float* __restrict x = floats(in);
    float* __restrict y = floats(out);
    const float re = gain.real(), im = gain.imag();
    for (size_t n = 0; n < count; ++n) {
        y[2 * n] += re * x[2 * n] - im * x[2 * n + 1];
        y[2 * n + 1] += re * x[2 * n + 1] + im * x[2 * n];
    }
}

template <class Set>
Kernels compiled_for(const char* name)
{
    return {name,
            Set::template run<maximum>,
            Set::template run<sum_exp>,
            Set::template run<energy>,
            Set::template run<peak_power>,
            Set::template run<count_above>,
            Set::template run<copy_valid>,
            Set::template run<add_filtered>,
            Set::template run<deinterleave>,
            Set::template run<sweep>,
            Set::template run<moments>,
            Set::template run<magnitude_likelihoods>,
            Set::template run<add_likelihoods>,
            Set::template run<add_curved>,
            Set::template run<add_scaled>};
}

std::vector<Kernels> find_kernels()
{
    std::vector<Kernels> sets = {compiled_for<Plain>("plain")};
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        sets.push_back(compiled_for<Avx2>("avx2"));
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        sets.push_back(compiled_for<Avx512>("avx512"));
#endif
    return sets;
}

} // namespace

const std::vector<Kernels>& available_kernels()
{
    static const auto sets = find_kernels();
    return sets;
}

std::string vector_kernels()
{
    return std::string(kernels().name) + ", VOLK " + volk_get_machine();
}

double log_sum_exp(const float* values, std::size_t count)
{
    const float best = kernels().maximum(values, count);
    const float no_limit = std::numeric_limits<float>::infinity();
    return best + std::log(kernels().sum_exp(values, count, best, no_limit));
}

} // namespace lorakit
