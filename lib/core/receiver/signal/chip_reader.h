// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/chirp_tables.h"
#include "modem/waveform.h"
#include "receiver/signal/alignment.h"
#include "receiver/signal/history.h"

namespace lorakit {

// An echo, or a part of one that falls between chips. The direct path has delay 0 and gain 1.
struct Echo {
    int delay; // chips
    Sample gain;
};
using Echoes = std::vector<Echo>;

// How one received chirp differs from the expected one.
struct ChirpFit {
    Sample peak;     // its bin
    Sample by_time;  // the same sum, weighted from -1/2 to 1/2 along the window
    Sample by_pitch; // and weighted by the chirp's frequency, which a timing error multiplies
    double likeness; // the correlation of those two weightings
    float noise;     // mean power of the other bins
    double centre;   // the frame's chip in the middle of the window
};

// Reads a frame's chips out of a channel's history: carrier removed, filtered to one bandwidth,
// and sampled at the transmitter's chip times.
class ChipReader {
public:
    static constexpr int margin = 24; // chips that it reads past those asked for

    ChipReader(const History& history, int sf, bool down, double bw);

    int sf() const { return d_sf; }
    int chips() const { return d_tables->chips; }
    bool down() const { return d_down; }
    double bw() const { return d_bw; }
    const ChirpTables& tables() const { return *d_tables; }
    const History& history() const { return *d_history; }

    // From now on the echoes are added to the direct path, in phase.
    void combine(Echoes echoes) { d_echoes = std::move(echoes); }
    const Echoes& echoes() const { return d_echoes; }

    // One symbol's length from this chip on. Valid until the thread's next read.
    const Sample* read(const Alignment& alignment, int first_chip) const;

    ChirpFit fit(const Sample* samples, const Chirp& chirp) const;
    ChirpFit fit(const Alignment& alignment, const Chirp& chirp) const
    {
        return fit(read(alignment, chirp.start), chirp);
    }

    // `reference` is one of the tables. Writes chips() bins, to an aligned place.
    void transform(const Sample* samples, const Samples& reference, Sample* spectrum) const;

private:
    void resample(const Alignment& alignment, int first_chip, int count, Sample* out) const;

    const History* d_history;
    int d_sf;
    bool d_down;
    double d_bw;
    const ChirpTables* d_tables;
    Echoes d_echoes;
};

} // namespace lorakit
