// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "noise.h"

#include <gtest/gtest.h>

namespace lorakit {
namespace {

// Calls check(set, plain twin, input, count) for each instruction set and awkward length.
template <class Check>
void for_all(Check check)
{
    const Samples input = noise(3000, 1, 1);
    for (const auto& set : available_kernels())
        for (const std::size_t count : {1, 15, 32, 129, 1400}) {
            SCOPED_TRACE(std::string(set.name) + " " + std::to_string(count));
            check(set, available_kernels().front(), input.data() + 1, count);
        }
}

float largest_difference(const Samples& a, const Samples& b)
{
    float largest = 0;
    for (std::size_t n = 0; n < a.size(); ++n)
        largest = std::max(largest, std::abs(a[n] - b[n]));
    return largest;
}

TEST(Kernels, ReductionsAreRight)
{
    for_all([](const Kernels& set, const Kernels&, const Sample* in, std::size_t count) {
        const auto* values = reinterpret_cast<const float*>(in);
        double energy = 0, peak = 0, sum_exp = 0;
        std::size_t above = 0;
        for (std::size_t n = 0; n < count; ++n) {
            energy += power_of(in[n]);
            peak = std::max<double>(peak, power_of(in[n]));
            above += power_of(in[n]) > 1;
            sum_exp += values[n] < 0.5f ? std::exp(values[n] + 7) : 0;
        }
        EXPECT_EQ(set.maximum(values, count), *std::max_element(values, values + count));
        EXPECT_NEAR(set.energy(in, count), energy, 1e-5 * energy);
        EXPECT_NEAR(set.peak_power(in, count), peak, 1e-5);
        EXPECT_EQ(set.count_above(in, count, 1), above);
        EXPECT_NEAR(set.sum_exp(values, count, -7, 0.5f), sum_exp, 2e-5 * sum_exp);
    });
}

TEST(Kernels, InvalidSamplesBecomeZero)
{
    for_all([](const Kernels& set, const Kernels&, const Sample* in, std::size_t count) {
        for (const float poison : {NAN, INFINITY, -1e13f}) {
            Samples spoilt(in, in + count), expected = spoilt, out(count);
            spoilt[count / 2].imag(poison);
            expected[count / 2] = 0;
            EXPECT_EQ(set.copy_valid(spoilt.data(), out.data(), count, 1e12f), 1u);
            EXPECT_EQ(out, expected);
        }
    });
}

TEST(Kernels, FilterDeinterleaveAndMomentsAreRight)
{
    for_all([](const Kernels& set, const Kernels&, const Sample* in, std::size_t count) {
        FilterTaps taps;
        std::copy_n(reinterpret_cast<const float*>(in), taps.size(), taps.begin());
        Samples out(count, 1), expected(count, 1), even(count), odd(count), sums(2), moments(2);
        set.add_filtered(in, taps, out.data(), count);
        set.deinterleave(in, even.data(), odd.data(), count);
        set.moments(in, in + 7, count, sums.data());
        for (std::size_t n = 0; n < count; ++n) {
            for (std::size_t k = 0; k < taps.size(); ++k)
                expected[n] += taps[k] * in[n + k];
            ASSERT_EQ(std::pair(even[n], odd[n]), std::pair(in[2 * n], in[2 * n + 1]));
            moments[0] += in[n] * in[n + 7];
            moments[1] += float(n) * in[n] * in[n + 7];
        }
        EXPECT_LT(largest_difference(out, expected), 1e-5);
        EXPECT_LT(largest_difference(sums, moments), 1e-3 * double(count));
    });
}

TEST(Kernels, SweepIsTheChirpAskedFor)
{
    for_all([](const Kernels& set, const Kernels&, const Sample*, std::size_t count) {
        for (const double slope : {0.0, 1e-9, -1 / 128.0}) {
            Samples out(count), expected;
            set.sweep({1e6 + 0.3, -0.37, slope}, {0, 2}, out.data(), count);
            for (double n = 0; n < double(count); ++n)
                expected.push_back(Sample(0, 2) * spin(0.3 + n * (-0.37 + n * slope / 2)));
            EXPECT_LT(largest_difference(out, expected), 2e-3);
        }
    });
}

TEST(Kernels, LikelihoodsMatchThePlainTwinAndTheory)
{
    for_all([](const Kernels& set, const Kernels& plain, const Sample* in, std::size_t count) {
        for (const int mode : {0, 1, 2, 3}) {
            const bool coherent = mode & 1, crowded = mode & 2;
            const auto weigh = [&](const Kernels& kernels) {
                std::vector<float> out(count);
                if (coherent)
                    kernels.add_likelihoods(in, {1.5f * spin(-0.2), 0, 0.25f, crowded}, out.data(),
                                            count);
                else
                    kernels.magnitude_likelihoods(in, 1.5f, 0.25f, crowded, out.data(), count);
                return out;
            };
            const auto fast = weigh(set), slow = weigh(plain);
            for (std::size_t n = 0; n < count; ++n) {
                ASSERT_NEAR(fast[n], slow[n], 1e-3);
                const double theory = coherent
                                          ? 12 * (in[n] * spin(0.2)).real()
                                          : std::log(std::cyl_bessel_i(0, 12 * std::abs(in[n])));
                ASSERT_TRUE(crowded || std::abs(fast[n] - (theory - 9)) < 0.03);
            }
        }
    });
}

TEST(Kernels, AddWithAGainThatIsFlatOrCurved)
{
    for_all([](const Kernels& set, const Kernels&, const Sample* in, std::size_t count) {
        const Sample curve[] = {{1, 2}, {-3, 0.5f}, {0.25f, -1}};
        std::vector<Sample> flat(count, 1), curved(count, 1);
        set.add_scaled(in, curve[0], flat.data(), count);
        set.add_curved(in, curve, -0.5f, 1e-3f, curved.data(), count);
        for (std::size_t n = 0; n < count; ++n) {
            const float t = -0.5f + 1e-3f * float(n);
            ASSERT_LT(std::abs(flat[n] - 1.0f - curve[0] * in[n]), 1e-4);
            ASSERT_LT(
                std::abs(curved[n] - 1.0f - (curve[0] + t * (curve[1] + t * curve[2])) * in[n]),
                1e-3);
        }
    });
}

TEST(Kernels, AStrangersHigherPeakDoesNotDecideACrowdedSymbol)
{
    const Sample bins[] = {{10, 0}, {60, 5}, {0, 10}, {0.5f, 0}};
    float scores[4] = {};
    kernels().add_likelihoods(bins, {10, 0, 1, true}, scores, 4);
    EXPECT_GT(scores[0], *std::max_element(scores + 1, scores + 4) + 5);
}

} // namespace
} // namespace lorakit
