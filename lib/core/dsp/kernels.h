// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/frame.h"

#include <array>
#include <cstddef>

namespace lorakit {

// What is known of one symbol's spectrum, for turning its bins into likelihoods.
struct BinModel {
    Sample turn;     // brings the symbol's bin to phase zero
    float amplitude; // of that bin
    float noise;     // mean power of an empty bin
    bool coherent;
    bool crowded; // other signals put peaks in the spectrum
};

// The chirp phase(n) = start + n (frequency + n slope / 2), in turns.
struct Sweep {
    double start;
    double frequency;
    double slope;
};

using FilterTaps = std::array<float, 16>;

// The inner loops that VOLK lacks. Each is written once, in plain C++, and compiled for every
// instruction set; the first set is the plain twin that the others are tested against.
struct Kernels {
    const char* name;

    float (*maximum)(const float* values, std::size_t count);

    // The sum of exp(value - reference) over the values below `limit`.
    float (*sum_exp)(const float* values, std::size_t count, float reference, float limit);

    float (*energy)(const Sample* samples, std::size_t count);
    float (*peak_power)(const Sample* samples, std::size_t count);

    // The number of samples with more than this power.
    std::size_t (*count_above)(const Sample* samples, std::size_t count, float power);

    // Copies samples, with zero for those that are NaN or past `limit`. Returns their number.
    std::size_t (*copy_valid)(const Sample* in, Sample* out, std::size_t count, float limit);

    // out[n] = sum of taps[k] in[n + k], added to what `out` holds.
    void (*add_filtered)(const Sample* in, const FilterTaps& taps, Sample* out, std::size_t count);

    // Parts `count` pairs of samples.
    void (*deinterleave)(const Sample* in, Sample* even, Sample* odd, std::size_t count);

    // out[n] = gain exp(2 pi j phase(n))
    void (*sweep)(const Sweep& sweep, Sample gain, Sample* out, std::size_t count);

    // With p[n] = a[n] b[n]: sums[0] is the sum of p[n], and sums[1] that of n p[n].
    void (*moments)(const Sample* a, const Sample* b, std::size_t count, Sample* sums);

    // Moves 2 count sliding sums on: those of the bins, then those of the half bins, which are
    // (bins[n] - bins[n + 1]) / sqrt(2). Adds each one's scaled power, capped at 255, and takes
    // `oldest` away. `newest` keeps the powers: a bin's in the low byte, its half bin's in the
    // high. Returns the largest sum.
    int (*slide_power)(const Sample* bins, float scale, const std::uint16_t* oldest,
                       std::uint16_t* newest, std::uint16_t* sums, std::size_t count);

    void (*likelihoods)(const Sample* bins, const BinModel& model, float* out, std::size_t count);
};

// Those that this processor can run, from the plain ones to the fastest.
const std::vector<Kernels>& available_kernels();

inline const Kernels& kernels()
{
    static const Kernels fastest = available_kernels().back();
    return fastest;
}

// Names our kernels and VOLK's, for --version.
std::string vector_kernels();

// log(sum(exp(values)))
double log_sum_exp(const float* values, std::size_t count);

} // namespace lorakit
