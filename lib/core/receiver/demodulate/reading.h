// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/framing.h"
#include "receiver/demodulate/symbol_reader.h"
#include "receiver/tuning.h"

namespace lorakit {

// One way to read a frame: a fit of its pilots, a style, and the header that they yield.
struct Reading {
    std::shared_ptr<const PilotFit> pilots;
    SymbolReader symbols;
    Layout layout;        // its LDRO is still open
    double score;         // log-likelihood, with the pilots' and the style's prior
    bool sure_header;     // neither noise nor chance would have given it
    bool stopped = false; // the signal has plainly ended, so no more is read

    // Data symbols count from after the layout's lead symbols.
    int count() const { return symbols.count() - layout.lead_symbols(); }
    const float* rows(int first = 0) const { return symbols.rows(layout.lead_symbols() + first); }
    double end_of(int count) const { return symbols.end_of(layout.lead_symbols() + count); }
    double evidence(int first, int end) const
    {
        return symbols.evidence(layout.lead_symbols() + first, layout.lead_symbols() + end);
    }

    // Reads on, unless the signal stops before `own` symbols: those that the frame must have.
    void read_until(int count, int own);

    // Whether it is surely a frame.
    bool sure() const
    {
        return sure_header && (layout.implicit ? pilots->certain() : pilots->probable());
    }

    // A strong frame that fits so well that no other reading could do better.
    bool flawless() const;

    // Chance gives a valid header now and then, but no symbols after it.
    bool false_alarm() const;
};

// The symbols after the delimiter that read_header() needs.
inline int header_symbols(int sf) { return sf < 7 ? 10 : 8; }

// The readings in this style: none without a valid header, and two where SF6 has two layouts. The
// header's rate code may be one that cannot be decoded.
std::vector<Reading> read_header(const std::shared_ptr<const PilotFit>& pilots,
                                 const PilotTrack& start, Style style, const Tuning& tuning);

// The data symbols that likely_layouts() needs. For a long frame they are a few more, which show
// whether it goes on at all.
int probe_symbols(const Layout& layout, Ldro ldro);

// The reading's layout with its LDRO settled. If that is a close call and a CRC can decide, the
// other follows. Real transmitters break the 16 ms rule both ways, so it is only a prior.
std::vector<Layout> likely_layouts(const Reading& reading, Ldro ldro, double bw);

} // namespace lorakit
