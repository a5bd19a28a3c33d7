// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/block_decoder.h"
#include "coding/spc.h"
#include "simulation/symbol_channel.h"

#include <algorithm>
#include <bitset>

namespace lorakit::simulation {
namespace {

int ones(int bits) { return int(std::bitset<16>(unsigned(bits)).count()); }

// The column of bits that a LoRa shift stands for.
int bits_of(const BlockShape& shape, int column, int shift)
{
    return column_of_value(shape, column, shape.value_of(shift));
}

Tally simulate_uncoded(const LinkSettings& settings, FastRandom& random, int trials, bool weighted)
{
    const double tilted_share = weighted ? 0.8 : 0;
    const BlockShape shape{settings.sf, settings.sf, 0};
    const int chips = shape.chips();
    SymbolChannel channel(settings, tilted_share, random);
    Tally tally;
    tally.largest_weight = 1 / (1 - tilted_share);
    for (int trial = 0; trial < trials; ++trial) {
        const int shift = random.below(chips);
        channel.restart();
        const double weight = channel.send(shift);
        const int decided = decide_symbol(channel.spectrum(), chips, settings.coherent);
        const int wrong = ones(settings.gray ? bits_of(shape, 0, shift) ^ bits_of(shape, 0, decided)
                                             : shift ^ decided);
        tally.add(wrong > 0, weight * wrong / settings.sf);
    }
    return tally;
}

class CodedLink {
public:
    CodedLink(const LinkSettings& settings, FastRandom& random, bool weighted)
        : d_settings(settings), d_shape{settings.sf, settings.sf, settings.cr}, d_random(random),
          d_sent(has_spc() ? settings.blocks : 1),
          d_shifts((d_sent.size() + has_spc()) * d_shape.columns()),
          d_likelihoods(d_shifts.size() * d_shape.chips()), d_row(d_shape.chips()),
          d_tilted_share(weighted ? tilted_share() : 0), d_channel(settings, d_tilted_share, random)
    {
        for (int column = 0; column < d_shape.columns(); ++column)
            for (int shift = 0; shift < d_shape.chips(); ++shift)
                d_on_air[column].push_back(settings.gray ? shift : bits_of(d_shape, column, shift));
    }

    Tally run(int trials)
    {
        Tally tally;
        tally.largest_weight = std::pow(1 - d_tilted_share, -symbols_decoded_together());
        for (int trial = 0; trial < trials; ++trial) {
            encode();
            transmit();
            count_errors(tally);
        }
        return tally;
    }

private:
    bool has_spc() const { return d_settings.spc != SpcDecoder::none; }

    // Without a Hamming code nothing links the columns, so each keeps a weight of its own.
    int groups() const { return d_shape.cr == 0 ? d_shape.columns() : 1; }
    int symbols_decoded_together() const { return int(d_shifts.size()) / groups(); }

    // As many symbols are tilted, on average, as it takes to defeat the decoders.
    double tilted_share() const
    {
        const int bitwise = d_shape.cr >= 3 ? 2 : 1;
        const int jointly = std::max(d_shape.cr, 2);
        const int by_hamming = d_settings.decoder == HammingDecoder::joint ? jointly : bitwise;
        return std::min(0.6, by_hamming * (has_spc() ? 2.0 : 1.0) / symbols_decoded_together());
    }

    void encode()
    {
        auto next = d_shifts.begin();
        for (BlockNibbles& nibbles : d_sent) {
            for (std::uint8_t& nibble : nibbles)
                nibble = std::uint8_t(d_random.below(16));
            next = std::copy_n(encode_block(d_shape, nibbles).begin(), d_shape.columns(), next);
        }
        if (has_spc())
            std::copy_n(spc_parity(d_shape, d_shifts.data(), int(d_sent.size())).begin(),
                        d_shape.columns(), next);
    }

    void transmit()
    {
        d_channel.restart();
        d_weights.fill(1);
        for (std::size_t i = 0; i < d_shifts.size(); ++i) {
            const std::vector<int>& on_air = d_on_air[i % d_shape.columns()];
            d_weights[i % groups()] *= d_channel.send(on_air[d_shifts[i]]);
            symbol_likelihoods(d_channel.spectrum(), d_shape.chips(), d_channel.height(), 1,
                               d_settings.coherent, d_row.data());
            std::transform(on_air.begin(), on_air.end(), &d_likelihoods[i * d_shape.chips()],
                           [&](int shift) { return d_row[shift]; });
        }
    }

    void count_errors(Tally& tally)
    {
        if (has_spc())
            apply_spc(d_shape, d_likelihoods.data(), int(d_sent.size()), d_settings.spc);
        bool any = false;
        double wrong_bits = 0;
        for (std::size_t block = 0; block < d_sent.size(); ++block) {
            const float* rows = &d_likelihoods[block * d_shape.columns() * d_shape.chips()];
            const BlockNibbles decoded =
                decode_block(d_shape, rows, d_settings.decoder, d_settings.iterations);
            for (int row = 0; row < d_shape.rows; ++row) {
                const int wrong = decoded[row] ^ d_sent[block][row];
                any |= wrong != 0;
                for (int column = 0; column < 4; ++column)
                    wrong_bits += (wrong >> column & 1) * d_weights[column % groups()];
            }
        }
        tally.add(any, wrong_bits / (4.0 * d_shape.rows * double(d_sent.size())));
    }

    LinkSettings d_settings;
    BlockShape d_shape;
    FastRandom& d_random;
    std::vector<BlockNibbles> d_sent;
    std::vector<int> d_shifts;
    std::vector<float> d_likelihoods, d_row;
    std::array<std::vector<int>, 8> d_on_air; // by column: what is sent for each of LoRa's shifts
    std::array<double, 4> d_weights{};
    double d_tilted_share;
    SymbolChannel d_channel;
};

} // namespace

Tally simulate_symbols(const LinkSettings& settings, std::uint64_t seed, int trials, bool weighted)
{
    FastRandom random(seed);
    if (settings.cr == 0 && settings.spc == SpcDecoder::none)
        return simulate_uncoded(settings, random, trials, weighted);
    return CodedLink(settings, random, weighted).run(trials);
}

} // namespace lorakit::simulation
