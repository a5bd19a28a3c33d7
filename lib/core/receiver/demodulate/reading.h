// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/framing.h"
#include "lorakit/receiver.h"
#include "receiver/demodulate/symbol_reader.h"

namespace lorakit {

// One way to read a frame: a style, and the header that it yields.
struct Reading {
    SymbolReader symbols;
    Layout layout;    // its LDRO is still open
    double score;     // log-likelihood, with the style's prior
    bool sure_header; // neither noise nor chance would have given it

    // Data symbols count from after the layout's lead symbols.
    const float* rows(int first = 0) const { return symbols.rows(layout.lead_symbols() + first); }
    double end_of(int count) const { return symbols.end_of(layout.lead_symbols() + count); }
    void read_until(int count) { symbols.read_until(layout.lead_symbols() + count); }
    double evidence(int first, int end) const
    {
        return symbols.evidence(layout.lead_symbols() + first, layout.lead_symbols() + end);
    }
};

// The symbols after the delimiter that read_header() needs.
inline int header_symbols(int sf) { return sf < 7 ? 10 : 8; }

// The readings in this style: none without a valid header, and two where SF6 has two layouts.
std::vector<Reading> read_header(const ChipReader& reader, const PilotFit& pilots, Style style,
                                 const ReceiverSettings& settings);

// The data symbols that likely_layouts() needs.
int ldro_symbols(const Layout& layout, Ldro ldro);

// The reading's layout with its LDRO settled. If that is a close call and a CRC can decide, the
// other follows. Real transmitters break the 16 ms rule both ways, so it is only a prior.
std::vector<Layout> likely_layouts(const Reading& reading, Ldro ldro, double bw);

} // namespace lorakit
