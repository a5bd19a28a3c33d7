// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/receiver.h"
#include "receiver/detect/runs.h"
#include "receiver/detect/white_chips.h"

namespace lorakit {

// A run of like chirps that has just ended. Most are noise.
struct Detection {
    int sf;
    bool down;
    // A chip, a few symbols after the run, from which a window would dechirp its last chirps to
    // bin 0. That is the edge of a symbol only if the carrier is exact.
    double start;
    std::int64_t first; // a chip before the run began
};

// A kind of frame to look for.
struct Mode {
    int sf;
    Direction direction;
    int preamble = 0; // chirps, if known; shorter ones are still found
};

// Looks for preambles at one spreading factor.
//
// One plain FFT of a dechirped window loses 4 dB between bins, and more between chips. So each
// window is transformed at two half-chip phases, and the half bins are interpolated from their
// neighbours, which is nearly as good as a transform of twice the size. The antennas' powers are
// added, and searched for runs.
class Detector {
public:
    Detector(Mode mode, double bw, int antennas, std::int64_t first_chip);

    int chips() const { return 1 << d_sf; }

    // The first chip of the next window.
    std::int64_t position() const { return d_window * chips(); }

    // Takes that window.
    void push(WhiteChips& white, std::vector<Detection>& found);

    // Goes back far enough to find the preambles that samples from this chip on have hidden.
    void rewind(std::int64_t chip);

    // The first chip of any run that is still under way, or position().
    std::int64_t first_open() const;

private:
    struct Tables;
    static const Tables& tables_for(int sf);

    struct Lane {
        bool down;
        Runs runs;
    };

    int opening_windows() const;
    Detection describe(const Runs::Ended& run, bool down) const;

    int d_sf;
    bool d_sparse; // while all is quiet, every second window is enough
    const Tables* d_tables;
    std::vector<Scoring> d_scorings; // for one live antenna, for two, ...
    std::vector<Lane> d_lanes;
    std::int64_t d_window;
    std::int64_t d_first_new = 0; // runs that end before this window have been reported already
};

} // namespace lorakit
