// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/kernels.h"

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

int slide_power(const Sample* bins, float scale, const std::uint16_t* oldest,
                std::uint16_t* __restrict newest, std::uint16_t* __restrict sums, size_t count)
{
    const float* __restrict x = floats(bins);
    for (size_t n = 0; n < count; ++n) {
        const float half = square(x[2 * n] - x[2 * n + 2]) + square(x[2 * n + 1] - x[2 * n + 3]);
        newest[n] = std::uint16_t(int(vm::smaller(scale * power_at(x, n), 255)) |
                                  int(vm::smaller(scale / 2 * half, 255)) << 8);
    }
    std::uint16_t best = 0;
    for (size_t n = 0; n < count; ++n) {
        sums[n] = std::uint16_t(sums[n] + (newest[n] & 255) - (oldest[n] & 255));
        sums[count + n] = std::uint16_t(sums[count + n] + (newest[n] >> 8) - (oldest[n] >> 8));
        best = std::max(best, std::max(sums[n], sums[count + n]));
    }
    return best;
}

// The log density of what is left in a bin, given its power over the noise. The sidelobes of
// a stranger's peak fall as 1/distance, which makes the tail fall as amplitude^-3.
float crowded_density(float power)
{
    constexpr float log_tail_weight = -2.5f;
    return vm::larger(-power, log_tail_weight - 1.5f * vm::log(1 + power));
}

void likelihoods(const Sample* bins, const BinModel& model, float* __restrict out, size_t count)
{
    const float* __restrict x = floats(bins);
    const float scale = 1 / std::sqrt(model.noise), a = model.amplitude * scale;
    const float re = model.turn.real() * scale, im = model.turn.imag() * scale;
    const auto along = [=](size_t n) { return x[2 * n] * re - x[2 * n + 1] * im; };
    const auto across = [=](size_t n) { return x[2 * n] * im + x[2 * n + 1] * re; };
    const auto power = [=](size_t n) { return square(along(n)) + square(across(n)); };

    if (model.coherent && !model.crowded) {
        for (size_t n = 0; n < count; ++n)
            out[n] = a * (2 * along(n) - a);
    } else if (model.coherent) {
        for (size_t n = 0; n < count; ++n)
            out[n] = crowded_density(square(along(n) - a) + square(across(n))) -
                     crowded_density(power(n));
    } else if (!model.crowded) {
        for (size_t n = 0; n < count; ++n) {
            const float z = 2 * a * __builtin_sqrtf(power(n));
            out[n] = z + vm::log_scaled_bessel(z) - a * a;
        }
    } else {
        for (size_t n = 0; n < count; ++n) {
            const float size = __builtin_sqrtf(power(n)), miss = square(size - a);
            // Averaged over the unknown phase, the tail falls as miss^-2.
            const float tail = -2.5f - vm::log((1 + miss) * __builtin_sqrtf(1 + square(size + a)));
            out[n] = vm::larger(vm::log_scaled_bessel(2 * a * size) - miss, tail) -
                     crowded_density(power(n));
        }
    }
}

#define LORAKIT_INSTRUCTION_SET(Name, ...)                                                         \
    struct Name {                                                                                  \
        template <auto body, class... Arguments>                                                   \
        [[gnu::flatten, __VA_ARGS__]] static auto run(Arguments... arguments)                      \
        {                                                                                          \
            return body(arguments...);                                                             \
        }                                                                                          \
    }

LORAKIT_INSTRUCTION_SET(Plain, gnu::hot);
#if defined(__x86_64__)
LORAKIT_INSTRUCTION_SET(Avx2, gnu::target("avx2,fma"));
LORAKIT_INSTRUCTION_SET(Avx512, gnu::target("avx512f,avx512bw,avx512dq,avx512vl,fma"));
#endif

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
            Set::template run<slide_power>,
            Set::template run<likelihoods>};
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
