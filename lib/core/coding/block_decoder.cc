// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/block_decoder.h"

#include "coding/block_list.h"
#include "coding/rows.h"
#include "dsp/maths.h"

namespace lorakit {
namespace {

// The bits of a codeword that parity check `check` covers.
int check_bits(int cr, int check) { return column_mask(cr, 4 + check) | 16 << check; }

int syndrome(int cr, int word)
{
    int failed = 0;
    for (int check = 0; check < cr; ++check)
        failed |= __builtin_parity(word & check_bits(cr, check)) << check;
    return failed;
}

BlockNibbles decode_hard(const BlockShape& shape, const float* likelihoods)
{
    std::array<int, 12> words{};
    std::vector<float> scores;
    for (int column = 0; column < shape.columns(); ++column) {
        likelihoods_by_value(shape, likelihoods + column * shape.chips(), scores);
        const auto value = std::max_element(scores.begin(), scores.end()) - scores.begin();
        const int bits = column_of_value(shape, column, int(value));
        for (int row = 0; row < shape.rows; ++row)
            words[row] |= (bits >> row & 1) << column;
    }
    BlockNibbles nibbles{};
    for (int row = 0; row < shape.rows; ++row)
        nibbles[row] = correct(shape.cr, words[row]) & 15;
    return nibbles;
}

// The likelihood of the XOR of two bits: the tanh rule, in a form that cannot overflow.
double box_plus(double a, double b) { return log_add(0, a + b) - log_add(a, b); }

int decide(const BitLikelihoods& beliefs)
{
    int word = 0;
    for (int bit = 0; bit < 8; ++bit)
        word |= (beliefs[bit] < 0) << bit;
    return word;
}

} // namespace

// Only 4/7 and 4/8 can correct a bit; the others can only detect one.
int correct(int cr, int word)
{
    for (int bit = 0; cr >= 3 && bit < 4; ++bit)
        if (syndrome(cr, word ^ 1 << bit) == 0)
            return word ^ 1 << bit;
    return word;
}

std::array<BitLikelihoods, 12> bit_likelihoods(const BlockShape& shape, const float* likelihoods)
{
    constexpr float negligible = 50; // nats
    std::array<BitLikelihoods, 12> codewords{};
    std::vector<float> scores;
    for (int column = 0; column < shape.columns(); ++column) {
        likelihoods_by_value(shape, likelihoods + column * shape.chips(), scores);
        const float best = *std::max_element(scores.begin(), scores.end());
        double mass[12][2] = {};
        for (int value = 0; value < shape.values(); ++value) {
            if (scores[value] < best - negligible)
                continue;
            const double weight = std::exp(scores[value] - best);
            const int bits = column_of_value(shape, column, value);
            for (int row = 0; row < shape.rows; ++row)
                mass[row][bits >> row & 1] += weight;
        }
        const double least = std::exp(-negligible);
        for (int row = 0; row < shape.rows; ++row)
            codewords[row][column] = std::log((mass[row][0] + least) / (mass[row][1] + least));
    }
    return codewords;
}

int sum_product(int cr, const BitLikelihoods& channel, int iterations)
{
    constexpr double certain = 1e3;
    std::array<BitLikelihoods, 4> from_checks{};
    BitLikelihoods beliefs = channel;
    for (int round = 0; round < iterations && syndrome(cr, decide(beliefs)); ++round) {
        BitLikelihoods next = channel;
        for (int check = 0; check < cr; ++check) {
            const int members = check_bits(cr, check);
            const BitLikelihoods before = from_checks[check];
            for (int bit = 0; bit < 8; ++bit) {
                if (!(members >> bit & 1))
                    continue;
                double message = certain;
                for (int other = 0; other < 8; ++other)
                    if (other != bit && members >> other & 1)
                        message = box_plus(message, beliefs[other] - before[other]);
                from_checks[check][bit] = message;
                next[bit] += message;
            }
        }
        beliefs = next;
    }
    return decide(beliefs);
}

BlockNibbles decode_block(const BlockShape& shape, const float* likelihoods, HammingDecoder decoder,
                          int iterations)
{
    if (decoder == HammingDecoder::joint)
        return list_block(shape, likelihoods, {1, 0}).candidates[0].nibbles;
    if (decoder == HammingDecoder::hard)
        return decode_hard(shape, likelihoods);
    const auto codewords = bit_likelihoods(shape, likelihoods);
    BlockNibbles nibbles{};
    for (int row = 0; row < shape.rows; ++row)
        nibbles[row] = sum_product(shape.cr, codewords[row], iterations) & 15;
    return nibbles;
}

} // namespace lorakit
