// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/counters.h"
#include "receiver/synchronise/delimiter.h"
#include "receiver/synchronise/pilots.h"

#include <map>

namespace lorakit {

// How many symbols past a detection's start synchronise() reads.
constexpr int synchroniser_lookahead = Delimiter::last_window + 3;

// Where a detected frame may lie.
struct Synchronisation {
    int sf = 0;
    bool down = false;
    Beam beam{};                // towards it
    std::vector<PilotFit> fits; // those that are worth a look at the header, the best first
    Reason reason = Reason::no_delimiter; // why there are none
    float run_snr = 0, run_coherence = 0; // see PreambleRun
    bool stale = false;                   // the histories under it have changed since

    ChipReader reader(const Histories& histories, double bw) const
    {
        return ChipReader(histories, sf, down, bw).through(beam);
    }
};

// What a preamble must have to be worth the work.
struct Admission {
    double least_power = 0;
    double least_fading_power = 0; // to be looked at as one that fades
    bool weak = true;              // it may be under the data sheet's limit
};

// Finds the delimiter after a detected preamble, which separates the carrier from the timing.
Synchronisation synchronise(const Histories& histories, const Detection& detection, double bw,
                            Admission admission = {});

// For the trace.
std::map<std::string, double> figures_of(const Synchronisation& synchronisation);

} // namespace lorakit
