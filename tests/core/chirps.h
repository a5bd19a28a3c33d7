// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/vectors.h"

#include <random>

namespace lorakit {

// Draws for the front end's tests. A static one gives fresh draws with --gtest_repeat.
struct Dice {
    std::mt19937_64 engine{1};

    double between(double low, double high)
    {
        return low + (high - low) * std::ldexp(engine() >> 11, -53);
    }
    int below(int count) { return int(engine() % count); }

    // Of power 2, which is 1 within the channel. Pieces of one pool, because drawing is slow.
    Samples noise(std::size_t count)
    {
        static const Samples pool = [] {
            std::mt19937 source(1);
            std::normal_distribution<float> normal;
            Samples samples(1 << 18);
            for (auto& sample : samples)
                sample = {normal(source), normal(source)};
            return samples;
        }();
        Samples samples(count);
        for (std::size_t n = 0; n < count; n += 32)
            std::copy_n(&pool[below(int(pool.size()) - 32)], std::min<std::size_t>(32, count - n),
                        &samples[n]);
        return samples;
    }
};

// A frame with random symbols, at two samples a chip. Times are in chips.
struct Chirps {
    int sf = 7;
    bool down = false;
    double start = 0, snr = 0; // dB
    double carrier = 0;        // bandwidths
    double drift = 0;          // bandwidths a chip
    int preamble = 8, sync_word = 0x12, symbols = 8;

    int chips() const { return 1 << sf; }
    double preamble_end() const { return start + preamble * chips(); }
    double end() const { return preamble_end() + (4.25 + symbols) * chips(); }

    void add_to(Samples& samples, Dice& dice) const
    {
        double at = start;
        const auto add = [&](int shift, bool falling, double length) {
            const double wrap = std::min<double>(chips() - shift, length),
                         sign = falling != down ? -1 : 1;
            for (const bool wrapped : {false, true}) {
                const auto first = std::size_t(std::ceil(2 * (at + wrapped * wrap)));
                const auto last = std::size_t(std::ceil(2 * (at + (wrapped ? length : wrap))));
                const double t = first / 2.0 - at, age = first / 2.0 - start;
                const double turns = t * ((t / 2 + shift) / chips() - 0.5) - wrapped * (t - wrap);
                const double pitch = (t + shift) / chips() - 0.5 - wrapped;
                Samples piece(last - first);
                kernels().sweep({sign * turns + age * (carrier + drift * age / 2),
                                 (sign * pitch + carrier + drift * age) / 2,
                                 (sign / chips() + drift) / 4},
                                float(std::sqrt(power_ratio(snr))), piece.data(), piece.size());
                for (std::size_t n = first; n < std::min(last, samples.size()); ++n)
                    samples[n] += piece[n - first];
            }
            at += length;
        };
        for (int n = 0; n < preamble; ++n)
            add(0, false, chips());
        for (const int nibble : {sync_word >> 4, sync_word & 15})
            add(8 * nibble % chips(), false, chips());
        for (const double length : {1.0, 1.0, 0.25})
            add(0, true, length * chips());
        for (int n = 0; n < symbols; ++n)
            add(dice.below(chips()), false, chips());
    }
};

// Rayleigh fading, with this Doppler spread in turns a chip.
inline void fade(Samples& samples, double spread, Dice& dice)
{
    constexpr int waves = 9;
    Samples gain(samples.size()), wave(samples.size());
    for (int n = 0; n < waves; ++n) {
        const double shift = spread / 2 * std::cos(dice.between(0, 2 * pi));
        kernels().sweep({dice.between(0, 1), shift, 0}, 1 / 3.0f, wave.data(), wave.size());
        std::transform(gain.begin(), gain.end(), wave.begin(), gain.begin(), std::plus());
    }
    multiply(samples.data(), gain.data(), samples.data(), samples.size());
}

inline Samples operator+(Samples a, const Samples& b)
{
    std::transform(a.begin(), a.end(), b.begin(), a.begin(), std::plus());
    return a;
}

inline Samples operator*(Sample gain, Samples samples)
{
    for (auto& sample : samples)
        sample *= gain;
    return samples;
}

} // namespace lorakit
