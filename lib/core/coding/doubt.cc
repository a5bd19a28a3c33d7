// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/doubt.h"

#include "dsp/vector_maths.h"
#include "dsp/work.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace lorakit {
namespace {

constexpr float negligible = -22; // nats under the frame

constexpr int sampled_shifts = 64;
constexpr float uneven_ratio = 2;        // of a good symbol's SNR to the worst one's
constexpr float lost_prior = -7;         // nats, that even a steady channel has lost a symbol
constexpr float uneven_trust = 1 / 3.0f; // of the evidence against a shift, where rows are uneven

// An error has a pattern for each of a nibble's four bits. Bit k of a pattern flips that bit in the
// k-th of the payload's last four nibbles, and in the CRC's nibble that hides it.
constexpr int patterns = 16;
constexpr int hiding_nibble[] = {6, 7, 4, 5};

// What each pattern does to the likelihood of the symbols whose bits are this XOR of a nibble's.
using Changes = std::array<std::array<float, patterns>, 16>;

Changes changes_by_mask(const Layout& layout, const Nibbles& nibbles, const float* likelihoods,
                        const RowQuality& quality)
{
    Changes changes{};
    const int first = layout.nibble_count() - 8;
    for (int block = layout.block_count() - 1; block >= 0 && layout.first_nibble(block + 1) > first;
         --block) {
        const BlockShape shape = layout.shape(block);
        const int start = layout.first_nibble(block);
        const auto bit_for = [&](int nibble) {
            return nibble >= start && nibble < start + shape.rows ? 1 << (nibble - start) : 0;
        };
        for (int column = 0; column < shape.columns(); ++column) {
            const int mask = column_mask(shape.cr, column);
            int own = 0;
            for (int row = 0; row < shape.rows; ++row)
                own |= __builtin_parity(nibbles[start + row] & mask) << row;
            const float* row =
                likelihoods + (std::size_t(layout.first_symbol(block) + column) << layout.sf);
            const float floor = quality.floor(layout.first_symbol(block) + column);
            const auto likelihood = [&](int bits) {
                return row[shape.shift_of(value_of_column(shape, column, bits))];
            };
            for (int pattern = 1; pattern < patterns; ++pattern) {
                int bits = own;
                for (int k = 0; k < 4; ++k)
                    bits ^= (pattern >> k & 1) *
                            (bit_for(first + k) | bit_for(first + hiding_nibble[k]));
                if (bits != own)
                    changes[mask][pattern] +=
                        std::max(likelihood(bits), floor) - std::max(likelihood(own), floor);
            }
        }
    }
    return changes;
}

class Sum {
public:
    Sum(const Changes& changes, int pattern_step) : d_changes(changes), d_pattern_step(pattern_step)
    {
        for (int mask = 15; mask > 0; --mask)
            d_most_from[mask] = d_most_from[mask + 1] +
                                *std::max_element(changes[mask].begin(), changes[mask].end());
    }

    // Choosing the pattern of one more bit settles those of all masks that have it as their
    // highest.
    double over_bit(int bit, float score)
    {
        if (bit == 4)
            return d_any ? vector_maths::exp(score) : 0;
        const int high = 1 << bit, before = d_any;
        double sum = 0;
        for (int pattern = 0; pattern < patterns; pattern += d_pattern_step) {
            float own = score;
            for (int lower = 0; lower < high; ++lower)
                own +=
                    d_changes[high + lower][d_patterns[high + lower] = d_patterns[lower] ^ pattern];
            d_any = before | pattern;
            if (own + d_most_from[2 * high] > negligible)
                sum += over_bit(bit + 1, own);
        }
        count_work(high * 2);
        return sum;
    }

private:
    const Changes& d_changes;
    int d_pattern_step, d_any = 0;
    std::array<int, 16> d_patterns{};
    std::array<float, 17> d_most_from{}; // what the masks from this one on can add at most
};

} // namespace

RowQuality::RowQuality(const Layout& layout, const float* likelihoods, bool mended)
    : d_empty(layout.symbol_count()), d_mended(mended)
{
    const int chips = 1 << layout.sf, count = std::min(chips, sampled_shifts);
    for (float& empty : d_empty) {
        float best = likelihoods[0]; // it may be the shift that was sent
        for (int n = 0; n < count; ++n) {
            empty += likelihoods[n * (chips / count)];
            best = std::max(best, likelihoods[n * (chips / count)]);
        }
        empty = std::min((empty - best) / float(count - 1), 0.0f);
        likelihoods += chips;
    }
    std::vector<float> sorted = d_empty;
    std::nth_element(sorted.begin(), sorted.begin() + sorted.size() / 4, sorted.end());
    d_uneven =
        sorted[sorted.size() / 4] < uneven_ratio * *std::max_element(sorted.begin(), sorted.end());
}

float RowQuality::floor(int symbol) const
{
    if (d_mended)
        return -std::numeric_limits<float>::max();
    return d_uneven ? std::max(d_empty[symbol] * uneven_trust, lost_prior) : lost_prior;
}

double blind_spot_odds(const Layout& layout, const Nibbles& nibbles, const float* likelihoods,
                       const RowQuality& quality)
{
    if (!layout.header.has_crc || layout.header.length == 0)
        return 0;
    const Changes changes = changes_by_mask(layout, nibbles, likelihoods, quality);
    return Sum(changes, layout.header.length == 1 ? 4 : 1).over_bit(0, 0);
}

double lost_symbol_odds(const Layout& layout, const Nibbles& nibbles, const float* likelihoods,
                        const RowQuality& quality)
{
    const auto shifts = encode_nibbles(layout, nibbles, false);
    double odds = 1;
    for (int block = 0; block < layout.block_count(); ++block) {
        const BlockShape shape = layout.shape(block);
        std::array<double, 9> ways{1}; // by the number of symbols lost
        for (int column = 0, symbol = layout.first_symbol(block); column < shape.columns();
             ++column, ++symbol) {
            const float own = likelihoods[(std::size_t(symbol) << layout.sf) + shifts[symbol]];
            const double lost =
                shape.values() * vector_maths::exp(std::min(quality.floor(symbol) - own, 0.0f));
            for (int count = column + 1; count > 0; --count)
                ways[count] += ways[count - 1] * lost;
        }
        // The code fills in as many symbols as it has checks.
        odds *= 1 + std::ldexp(std::accumulate(ways.begin() + shape.cr + 1, ways.end(), 0.0),
                               -shape.rows * shape.cr);
    }
    return odds - 1;
}

} // namespace lorakit
