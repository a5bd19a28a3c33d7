// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan/loops.h"

#include "dsp/instruction_sets.h"
#include "dsp/maths.h"

#include <cstring>

namespace lorakit {
namespace {

using std::size_t;

void window_rows(const Sample* in, const float* __restrict window, size_t size, size_t rows,
                 Sample* out)
{
    for (size_t row = 0; row < rows; ++row) {
        const float* __restrict from = reinterpret_cast<const float*>(in) + row * size;
        float* __restrict to = reinterpret_cast<float*>(out) + 2 * row * size;
        for (size_t first = 0; first < 2 * size; first += 32)
#pragma omp simd
            for (size_t n = 0; n < 32; ++n)
                to[first + n] = from[first + n] * window[first + n];
    }
}

void power_rows(const Sample* spectra, size_t size, size_t rows, float* out, size_t out_stride)
{
    for (size_t row = 0; row < rows; ++row)
        for (size_t first = 0; first < size; first += 16) {
            const float* __restrict from =
                reinterpret_cast<const float*>(spectra + row * size + first);
            float* __restrict to = out + row * out_stride + first;
#pragma omp simd
            for (size_t n = 0; n < 16; ++n)
                to[n] = square(from[2 * n]) + square(from[2 * n + 1]);
        }
}

// The mean is that of the capped powers, found by iteration, so that a click hides little.
void level_columns(const float* powers, size_t stride, size_t rows, Level* out, size_t out_stride)
{
    constexpr size_t width = 16;
    float limits[width];
    std::fill_n(limits, width, std::numeric_limits<float>::max());
    for (int round = 0; round < 3; ++round) {
        float sums[width] = {};
        for (size_t row = 0; row < rows; ++row)
#pragma omp simd
            for (size_t n = 0; n < width; ++n) {
                const float power = powers[row * stride + n];
                sums[n] += power < limits[n] ? power : limits[n];
            }
        for (size_t n = 0; n < width; ++n)
            limits[n] = sums[n] * (level_cap / float(rows));
    }
    constexpr float top = level_cap * level_unit;
    float scales[width];
    for (size_t n = 0; n < width; ++n)
        scales[n] = top / (limits[n] + 1e-35f);
    for (size_t row = 0; row < rows; ++row) {
        std::int32_t levels[width];
#pragma omp simd
        for (size_t n = 0; n < width; ++n) {
            const float level = powers[row * stride + n] * scales[n];
            levels[n] = std::int32_t((level < top ? level : top) + 0.5f) - level_unit;
        }
#pragma omp simd
        for (size_t n = 0; n < width; ++n)
            out[row * out_stride + n] = Level(levels[n]);
    }
}

// One register of levels. Left to themselves, compilers keep these sums in memory.
template <size_t bytes>
struct LevelVectors {
    typedef Level Vector __attribute__((vector_size(bytes), aligned(2), may_alias));
    static constexpr size_t lanes = bytes / sizeof(Level);

    static Vector* at(const Level* levels) { return (Vector*)levels; }

    template <size_t vectors>
    static void add_rows_at(const Level* levels, const size_t* starts, size_t rows, bool replace,
                            Level* stroke, Level* folded)
    {
        Vector sums[vectors] = {};
        for (size_t row = 0; row < rows; ++row)
            for (size_t n = 0; n < vectors; ++n)
                sums[n] += at(levels + starts[row])[n];
        for (size_t n = 0; n < vectors; ++n) {
            if (replace)
                sums[n] -= at(stroke)[n];
            at(stroke)[n] += sums[n];
            at(folded)[n] += sums[n];
        }
    }

    static void add_rows(const Level* levels, const size_t* starts, size_t rows, bool replace,
                         Level* stroke, Level* folded, size_t count)
    {
        constexpr size_t group = level_group / lanes;
        size_t n = 0;
        for (; n + 2 * level_group <= count; n += 2 * level_group) {
            // The oldest stroke has long left the cache.
            __builtin_prefetch(stroke + n + 32 * level_group, 1);
            __builtin_prefetch(stroke + n + 33 * level_group, 1);
            add_rows_at<2 * group>(levels + n, starts, rows, replace, stroke + n, folded + n);
        }
        if (n < count)
            add_rows_at<group>(levels + n, starts, rows, replace, stroke + n, folded + n);
    }

    static bool add_four(const std::array<const Level*, 4>* rows, Level threshold, Level* out,
                         size_t count)
    {
        const auto [a, b, c, d] = *rows;
        Vector signs = {};
        for (size_t n = 0; n < count; n += lanes) {
            const Vector sum = *at(a + n) + *at(b + n) + *at(c + n) + *at(d + n);
            if (out)
                *at(out + n) = sum;
            signs |= threshold - sum;
        }
        std::uint64_t words[bytes / 8], any = 0;
        std::memcpy(words, &signs, bytes);
        for (const auto word : words)
            any |= word;
        return any & 0x8000'8000'8000'8000;
    }
};

template <class Set, size_t bytes>
ScanLoops compiled_for()
{
    return {Set::template run<window_rows>, Set::template run<power_rows>,
            Set::template run<level_columns>, Set::template run<LevelVectors<bytes>::add_rows>,
            Set::template run<LevelVectors<bytes>::add_four>};
}

} // namespace

ScanLoops scan_loops_for([[maybe_unused]] const std::string& set)
{
#if defined(__x86_64__)
    if (set == "avx512")
        return compiled_for<Avx512, 64>();
    if (set == "avx2")
        return compiled_for<Avx2, 32>();
#endif
    return compiled_for<Plain, 16>();
}

} // namespace lorakit
