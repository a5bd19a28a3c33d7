// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/signal/tracker.h"

namespace lorakit {

// A frame's alignment, fitted to the chirps that every frame has: the end of the preamble and the
// delimiter.
struct PilotFit {
    static constexpr int most_ups = 8;

    Tracker tracker;
    float amplitude = 0;   // of a chirp's bin
    float noise = 0;       // mean power of an empty bin
    float typical_snr = 0; // a bin's power over that, whatever its phase
    int ups = 0;           // preamble chirps that were there
    bool steady = true;    // one height and one smooth phase fit them all
    double preamble_evidence = 0;
    double delimiter_evidence = 0;
    std::array<std::array<double, 16>, 2> nibble_evidence{}; // of the sync word

    double evidence() const;
    bool flawless() const
    {
        return ups >= 6 && delimiter_evidence > 30 &&
               preamble_evidence > 0.47 * delimiter_evidence * ups;
    }
    bool plausible() const { return evidence() > 22 && delimiter_evidence > 0; }
};

// The guess may have any phase, and be half a chip and a twentieth of a bin off. Strong chirps that
// fade or wander too fast for that are fitted by their magnitudes.
PilotFit fit_pilots(const ChipReader& reader, const Alignment& guess);

// The chip at which a guess is best anchored.
inline double pilot_centre(int sf) { return -5.0 * (1 << sf); }

} // namespace lorakit
