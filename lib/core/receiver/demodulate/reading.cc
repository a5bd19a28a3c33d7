// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/demodulate/reading.h"

#include "coding/block_list.h"
#include "dsp/maths.h"

namespace lorakit {
namespace {

// In nats.
constexpr double textbook_prior = -1, magnitudes_prior = -8;
constexpr double valid_header_prior = -6; // one first block in 400 has a valid header
constexpr double sure_header_lead = 6;    // over its rivals, and over nothing
constexpr double header_reach = 10;       // under the likeliest block, valid or not
constexpr double rate_code_evidence = 30; // no symbols after it can confirm such a header
constexpr double ldro_rule_prior = 6, most_for_a_block = 10, ldro_settled = 20, ldro_close = 13;
constexpr double least_symbol_evidence = 0.8; // a frame that can be decoded has over twice this

constexpr int ldro_blocks = 3, long_frame_symbols = 80;

// A frame has stopped if so many symbols in a row have next to no evidence. The bounds on each
// let one lost block pass, which SPC can restore. A weak frame's evidence is small anyway.
constexpr int stop_symbols = 16;
constexpr double least_for_one = -1.5, most_for_one = 3, strong_stop = 3, weak_stop = -12;
constexpr float strong_snr = 20; // a bin's power over the noise

constexpr double flawless_snr = 40, flawless_share = 0.75; // of the evidence that a row should have

constexpr double slow_doppler = 0.05, slow_walk = 0.01;

// For a block of this shape against nothing, all codewords being equally likely.
double block_evidence(const BlockList& list, const BlockShape& shape)
{
    return list.total() - 4 * shape.rows * ln2;
}

bool decode_header(Reading& reading)
{
    Layout& layout = reading.layout;
    const BlockList list = list_block(layout.shape(0), reading.rows(), {32, 8});
    double own = list.total(), rivals = impossible;
    if (!layout.implicit) {
        own = impossible;
        rivals = list.unlisted + valid_header_prior;
        for (const auto& candidate : list.candidates) {
            const auto header = parse_header(candidate.nibbles);
            if (header && own == impossible)
                layout.header = *header;
            if (header) {
                double& sum = *header == layout.header ? own : rivals;
                sum = log_add(sum, candidate.score);
            }
        }
        const auto& best = list.candidates[0];
        if (const auto other = parse_any_header(best.nibbles);
            other && best.score > own + header_reach)
            std::tie(layout.header, own) = std::pair(*other, best.score);
    }
    const double evidence = own - 4 * layout.shape(0).rows * ln2;
    reading.score += evidence;
    reading.sure_header = own > rivals + sure_header_lead && evidence > sure_header_lead;
    return own > rivals && own > list.total() - header_reach &&
           (layout.header.cr <= 4 || (reading.sure_header && evidence > rate_code_evidence));
}

} // namespace

void Reading::read_until(int count, int own)
{
    const int lead = layout.lead_symbols();
    symbols.expect_end(lead + own);
    const double least = pilots->snr() > strong_snr ? strong_stop : weak_stop;
    while (!stopped && symbols.count() < lead + count) {
        const int end = std::min(symbols.count() + stop_symbols / 2, lead + count);
        symbols.read_until(end);
        stopped = end >= stop_symbols && end < lead + own &&
                  symbols.evidence(end - stop_symbols, end, least_for_one, most_for_one) < least;
    }
    symbols.smooth();
}

bool Reading::flawless() const
{
    const double expected = symbols.track().snr();
    // The wrong timing turns each symbol by an angle, which fast dynamics can excuse.
    const Dynamics& dynamics = symbols.track().dynamics();
    const bool slow = pilots->motion == Motion::steady
                          ? dynamics.steady()
                          : dynamics.doppler < slow_doppler && dynamics.walk < slow_walk;
    return sure_header && slow && symbols.followed_phase() && expected > flawless_snr &&
           evidence(0, 8) > 8 * flawless_share * expected;
}

bool Reading::false_alarm() const
{
    return !sure() && evidence(8, count()) < least_symbol_evidence * (count() - 8);
}

std::vector<Reading> read_header(const std::shared_ptr<const PilotFit>& pilots,
                                 const PilotTrack& start, Style style, const Tuning& tuning)
{
    const int sf = start.readers[0].sf();
    SymbolReader symbols(*pilots, start, style);
    symbols.read_until(header_symbols(sf));
    symbols.smooth();
    const bool implicit = tuning.implicit.has_value();
    const Header told{tuning.implicit.value_or(0), tuning.cr, tuning.crc};
    const double prior = pilots->evidence() + (!style.coherent                ? magnitudes_prior
                                               : style.timing == Timing::chip ? 0
                                                                              : textbook_prior);
    std::vector<Reading> readings;
    const auto add = [&](SymbolReader own, bool sx127x) {
        Reading reading{pilots, std::move(own), {sf, told, implicit, false, sx127x}, prior, false};
        for (int lead = 0; lead < reading.layout.lead_symbols(); ++lead)
            reading.score += reading.symbols.rows(lead)[1];
        if (sx127x) // so that both layouts account for the same symbols
            reading.score += reading.symbols.evidence(8, header_symbols(sf));
        if (decode_header(reading))
            readings.push_back(std::move(reading));
    };
    if (sf == 6 && implicit)
        add(symbols, true);
    add(std::move(symbols), false);
    return readings;
}

int probe_symbols(const Layout& layout, Ldro ldro)
{
    const int for_ldro = layout.first_symbol(
        ldro == Ldro::automatic ? std::min(layout.block_count(), 1 + ldro_blocks) : 1);
    return std::max(for_ldro,
                    layout.symbol_count() > long_frame_symbols ? 8 + 2 * stop_symbols : 0);
}

std::vector<Layout> likely_layouts(const Reading& reading, Ldro ldro, double bw)
{
    Layout off = reading.layout, on = off;
    on.ldro = true;
    if (ldro != Ldro::automatic)
        return {ldro == Ldro::on ? on : off};

    double for_on = ldro_by_rule(off.sf, bw) ? ldro_rule_prior : -ldro_rule_prior;
    const int blocks = reading.stopped ? 1 : std::min(off.block_count(), 1 + ldro_blocks);
    for (int block = 1; block < blocks && std::abs(for_on) < ldro_settled; ++block) {
        const auto evidence = [&](const Layout& layout) {
            const auto shape = layout.shape(block);
            return block_evidence(list_block(shape, reading.rows(off.first_symbol(block)), {1, 3}),
                                  shape);
        };
        for_on += std::clamp(evidence(on) - evidence(off), -most_for_a_block, most_for_a_block);
    }
    std::vector<Layout> layouts = {for_on > 0 ? on : off};
    if (std::abs(for_on) < ldro_close && blocks > 1 && off.header.has_crc)
        layouts.push_back(for_on > 0 ? off : on);
    return layouts;
}

} // namespace lorakit
