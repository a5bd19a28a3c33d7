// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/demodulate/reading.h"

#include "coding/block_list.h"
#include "dsp/maths.h"

namespace lorakit {
namespace {

constexpr int ldro_blocks = 3;

double style_prior(const Style& style)
{
    return !style.coherent ? -8 : style.timing == Timing::chip ? 0 : -1;
}

// For a block of this shape against nothing, all codewords being equally likely.
double block_evidence(const BlockList& list, const BlockShape& shape)
{
    return list.total() - 4 * shape.rows * ln2;
}

bool decode_header(Reading& reading)
{
    constexpr double log_valid_share = -6; // one first block in 400 has a valid header
    Layout& layout = reading.layout;
    const BlockList list = list_block(layout.shape(0), reading.rows(), {32, 8});
    double own = list.total(), rivals = impossible;
    if (!layout.implicit) {
        own = impossible;
        rivals = list.unlisted + log_valid_share;
        for (const auto& candidate : list.candidates) {
            const auto header = parse_header(candidate.nibbles);
            if (header && own == impossible)
                layout.header = *header;
            if (header) {
                double& sum = *header == layout.header ? own : rivals;
                sum = log_add(sum, candidate.score);
            }
        }
    }
    const double evidence = own - 4 * layout.shape(0).rows * ln2;
    reading.score += evidence;
    reading.sure_header = own > rivals + 6 && evidence > 6;
    return own > rivals && own > list.total() - 10;
}

} // namespace

std::vector<Reading> read_header(const ChipReader& reader, const PilotFit& pilots, Style style,
                                 const ReceiverSettings& settings)
{
    const int sf = reader.sf();
    SymbolReader symbols(reader, pilots, style);
    symbols.read_until(header_symbols(sf));
    symbols.smooth();
    const bool implicit = settings.implicit.has_value();
    const Header told{settings.implicit.value_or(0), settings.cr, settings.crc};
    std::vector<Reading> readings;
    for (const bool sx127x : {false, true}) {
        if (sx127x && !(sf == 6 && implicit))
            continue;
        Reading reading{symbols, {sf, told, implicit, false, sx127x}, style_prior(style), false};
        for (int lead = 0; lead < reading.layout.lead_symbols(); ++lead)
            reading.score += symbols.rows(lead)[1];
        if (sx127x) // so that both layouts account for the same symbols
            reading.score += symbols.evidence(8, header_symbols(sf));
        if (decode_header(reading))
            readings.push_back(std::move(reading));
    }
    return readings;
}

int ldro_symbols(const Layout& layout, Ldro ldro)
{
    return layout.first_symbol(
        ldro == Ldro::automatic ? std::min(layout.block_count(), 1 + ldro_blocks) : 1);
}

std::vector<Layout> likely_layouts(const Reading& reading, Ldro ldro, double bw)
{
    Layout off = reading.layout, on = off;
    on.ldro = true;
    if (ldro != Ldro::automatic)
        return {ldro == Ldro::on ? on : off};

    double for_on = ldro_by_rule(off.sf, bw) ? 6 : -6;
    const int blocks = std::min(off.block_count(), 1 + ldro_blocks);
    for (int block = 1; block < blocks && std::abs(for_on) < 20; ++block) {
        const auto evidence = [&](const Layout& layout) {
            const auto shape = layout.shape(block);
            return block_evidence(list_block(shape, reading.rows(off.first_symbol(block)), {1, 3}),
                                  shape);
        };
        for_on += std::clamp(evidence(on) - evidence(off), -10.0, 10.0);
    }
    std::vector<Layout> layouts = {for_on > 0 ? on : off};
    if (std::abs(for_on) < 13 && blocks > 1 && off.header.has_crc)
        layouts.push_back(for_on > 0 ? off : on);
    return layouts;
}

} // namespace lorakit
