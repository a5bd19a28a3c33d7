// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/block_decoder.h"
#include "coding/block_list.h"
#include "coding/frame_search.h"
#include "coding/spc.h"
#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "lorakit/chirp.h"
#include "lorakit/transmitter.h"
#include "noise.h"

#include <gtest/gtest.h>

namespace lorakit {
namespace {

// Coherent rows for these shifts, in noise this far under a symbol's bin.
std::vector<float> noisy_rows(int sf, const std::vector<int>& shifts, float symbol_snr,
                              unsigned seed)
{
    Samples bins = noise(shifts.size() << sf, 1, seed);
    for (std::size_t n = 0; n < shifts.size(); ++n)
        bins[(n << sf) + shifts[n]] += std::sqrt(symbol_snr);
    std::vector<float> rows(bins.size());
    symbol_likelihoods(bins.data(), bins.size(), std::sqrt(symbol_snr), 1, true, rows.data());
    return rows;
}

const Bytes payload = {1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233};
const Layout layout{7, {12, 1, true}, false, false, false};

TEST(Framing, NibblesAreThoseOfTheAirInterface)
{
    // Header 0x023, checksum 0x05; "hh" whitened by FF FE; CRC 0x6868.
    const Nibbles expected = {0, 2, 3, 0, 5, 7, 9, 6, 9, 8, 6, 8, 6};
    EXPECT_EQ(frame_nibbles({7, {2, 1, true}, false, false, false}, {'h', 'h'}), expected);
}

TEST(Framing, EverySingleBitErrorFailsTheHeaderOrTheCrc)
{
    const CrcCheck crc(layout);
    for (int wrong = -1; wrong < 4 * layout.nibble_count(); ++wrong) {
        Nibbles nibbles = frame_nibbles(layout, payload);
        nibbles.resize(nibbles.size() + 12);
        if (wrong >= 0)
            nibbles[wrong / 4] ^= 1 << wrong % 4;
        bool passes = true;
        int syndrome = 0;
        for (int block = 0; block < layout.block_count(); ++block) {
            BlockNibbles rows;
            std::copy_n(&nibbles[layout.first_nibble(block)], rows.size(), rows.begin());
            passes &= block > 0 || parse_header(rows).has_value();
            syndrome ^= crc.syndrome(block, rows);
        }
        EXPECT_EQ(passes && syndrome == 0, wrong < 0) << wrong;
    }
}

TEST(BlockList, AgreesWithTryingEveryBlock)
{
    for (int cr = 0; cr <= 4; ++cr)
        for (unsigned seed = 0; seed < 20; ++seed) {
            const BlockShape shape{5, 3, cr};
            const auto sent = encode_block(shape, {std::uint8_t(seed % 16), 7, 12});
            const auto rows =
                noisy_rows(5, {sent.begin(), sent.begin() + shape.columns()}, 4, seed);
            double best = impossible, total = impossible;
            for (int all = 0; all < 4096; ++all) {
                const auto shifts =
                    encode_block(shape, {std::uint8_t(all & 15), std::uint8_t(all >> 4 & 15),
                                         std::uint8_t(all >> 8)});
                double score = 0;
                for (int column = 0; column < shape.columns(); ++column)
                    score += rows[32 * column + shifts[column]];
                best = std::max(best, score);
                total = log_add(total, score);
            }
            const BlockList list = list_block(shape, rows.data(), {512, 14});
            if (best < 10) // the list allows for there being no signal, which then matters
                continue;
            EXPECT_NEAR(list.candidates[0].score, best, 1e-3);
            EXPECT_NEAR(list.total(), total, 0.05);
        }
}

// Without a code the total is a product over the symbols.
TEST(BlockList, CountsTheMassOfAllThatItLeavesOut)
{
    const BlockShape shape{10, 10, 0};
    for (unsigned seed = 0; seed < 20; ++seed) {
        const auto rows = noisy_rows(10, {1, 200, 500, 900}, 9, seed);
        double total = 0;
        for (int column = 0; column < 4; ++column)
            total += log_sum_exp(&rows[1024 * column], 1024);
        const double no_signal = 40 * ln2 - 4;
        const BlockList list = list_block(shape, rows.data(), {512, 14});
        if (list.candidates.size() > 1) { // rows that are too flat are not searched
            EXPECT_NEAR(list.total(), log_add(total, no_signal), 0.002);
        }
    }
}

TEST(BlockDecoder, HardDecodingMendsOneSymbolFromFourSevenths)
{
    const BlockNibbles nibbles = {3, 1, 4, 1, 5, 9, 2, 6};
    for (const int cr : {3, 4})
        for (int wrong = 0; wrong < 4 + cr; ++wrong) {
            const BlockShape shape{8, 8, cr};
            auto shifts = encode_block(shape, nibbles);
            shifts[wrong] ^= 0xA7;
            const auto rows = noisy_rows(8, {shifts.begin(), shifts.end()}, 100, 1);
            EXPECT_EQ(decode_block(shape, rows.data(), HammingDecoder::hard, 0), nibbles);
        }
}

TEST(BlockDecoder, SofterIsBetter)
{
    const BlockNibbles nibbles = {3, 1, 4, 1, 5, 9, 2};
    for (const int cr : {1, 3}) {
        const BlockShape shape{7, 7, cr};
        const auto shifts = encode_block(shape, nibbles);
        std::array<int, 3> wrong{};
        for (unsigned seed = 0; seed < 400; ++seed) {
            const auto rows = noisy_rows(7, {shifts.begin(), shifts.end()}, 7, seed);
            for (const int decoder : {0, 1, 2})
                wrong[decoder] +=
                    decode_block(shape, rows.data(), HammingDecoder(decoder), 50) != nibbles;
        }
        EXPECT_GT(wrong[0], wrong[1]);
        EXPECT_GT(wrong[1], wrong[2]);
    }
}

TEST(Spc, MendsAnErasedSymbolInEachColumn)
{
    TransmitterSettings settings;
    settings.cr = 0;
    settings.spc = true;
    for (const auto decoder : {SpcDecoder::none, SpcDecoder::erasure, SpcDecoder::soft}) {
        SoftFrame soft{{},
                       int(payload.size()),
                       true,
                       false,
                       noisy_rows(7, encode_symbols(payload, settings), 30, 1)};
        soft.frame.sf = 7;
        for (const int symbol : {8, 13, 18, 23})
            std::fill_n(&soft.likelihoods[symbol << 7], 128, 0.0f);
        decode_spc(soft, decoder);
        const Frame frame = decode_hamming(soft, HammingDecoder::hard);
        EXPECT_TRUE(frame.spc);
        EXPECT_EQ(frame.crc == Crc::ok && frame.payload == payload, decoder != SpcDecoder::none);
    }
}

TEST(Spc, FeedingTheHammingDecoderBackGainsFrames)
{
    const auto shifts = encode_nibbles(layout, frame_nibbles(layout, payload), true);
    int once = 0, iterated = 0;
    for (unsigned seed = 0; seed < 150; ++seed) {
        auto rows = noisy_rows(7, shifts, 5, seed);
        iterated += search_frame_with_spc(layout, rows.data()).verdict == Crc::ok;
        apply_spc(layout.shape(1), &rows[8 << 7], layout.block_count() - 1, SpcDecoder::soft);
        once += search_frame(layout, rows.data()).verdict == Crc::ok;
    }
    EXPECT_GT(iterated, once + 5);
}

TEST(FrameSearch, CleaningDoublesTheOddsAgainstAFrame)
{
    const auto rows = noisy_rows(7, encode_symbols(payload, {}), 14, 1);
    const auto odds_against = [&](bool cleaned) {
        return 1 / search_frame(layout, rows.data(), false, cleaned).confidence - 1;
    };
    EXPECT_NEAR(odds_against(true) / odds_against(false), 2, 1e-3);
}

TEST(FrameSearch, ARivalThatAlsoPassesTheCrcMakesTheFrameBad)
{
    Bytes rival = payload;
    rival.back() ^= 0x10;
    auto rows = noisy_rows(7, encode_symbols(payload, {}), 30, 1);
    EXPECT_EQ(search_frame(layout, rows.data()).verdict, Crc::ok);

    const auto sent = encode_symbols(payload, {}), other = encode_symbols(rival, {});
    for (std::size_t n = 0; n < sent.size(); ++n)
        rows[(n << 7) + other[n]] = rows[(n << 7) + sent[n]];
    const Decoded decoded = search_frame(layout, rows.data());
    EXPECT_EQ(decoded.verdict, Crc::bad);
    EXPECT_NEAR(decoded.confidence, 0.5, 0.01);
}

} // namespace
} // namespace lorakit
