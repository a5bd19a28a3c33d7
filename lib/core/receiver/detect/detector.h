// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/receiver.h"
#include "modem/chirp_tables.h"

#include <array>

namespace lorakit {

// A run of like chirps that has just ended. Most are noise.
struct Detection {
    int sf;
    bool down;
    // A chip, a few symbols after the run, from which a window would dechirp it to bin 0. That is
    // the edge of a symbol only if the carrier is exact.
    double start;
    std::int64_t first; // a chip before the run began
};

// Looks for preambles at one spreading factor.
//
// One plain FFT of a dechirped window loses 4 dB between bins, and more between chips. So each
// window is transformed at two half-chip phases, and the half bins are interpolated from their
// neighbours, which is nearly as good as a transform of twice the size. A cell's power is divided
// by the window's mean, capped, and summed over eight windows. The cap keeps one strong data symbol
// from passing for a preamble.
class Detector {
public:
    Detector(int sf, Direction direction);

    int chips() const { return d_tables.chips; }

    // The first chip of the next window.
    std::int64_t position() const { return d_window * chips(); }

    // Takes that window, sampled on the chips and half-way between them.
    void push(const Sample* on_chips, const Sample* between, std::vector<Detection>& found);

    // Goes back far enough to find the preambles that samples from this chip on have hidden.
    void rewind(std::int64_t chip);

    // The first chip of any run that is still under way, or position().
    std::int64_t first_open() const;

private:
    struct Peak {
        double tone; // bins, as a window on the chips would see it
        bool between;
        int sum;
        float power; // in the newest window, over its mean
        float score; // the sum, and what the cap took from the newest window
    };

    struct Run {
        Peak peak;
        int best_sum;
        float best_score;

        std::int64_t first;
    };

    struct Lane {
        bool down;
        std::vector<std::uint16_t> levels; // of the latest windows, as slide_power packs them
        std::vector<std::uint16_t> sums;
        std::vector<Run> runs;
    };

    std::uint16_t* levels(Lane& lane, std::int64_t window) const;
    Peak peak_at(const Lane& lane, int cell, const Sample* spectra, float scale) const;
    double distance(const Peak& a, const Peak& b) const;
    void follow_runs(Lane& lane, const Sample* spectra, float scale, std::vector<Detection>& found);
    bool continues(Run& run) const;
    bool in_shadow(const Peak& peak, const Run& run) const;
    void open_runs(Lane& lane);

    int d_sf;
    const ChirpTables& d_tables;
    Fft d_fft;
    int d_threshold;
    std::vector<Lane> d_lanes;
    std::vector<Peak> d_peaks, d_rising;
    std::int64_t d_window = 0;
    bool d_just_rewound = false; // runs that were under way must begin again
    std::int64_t d_oldest_kept;  // the first window whose levels are still stored
};

} // namespace lorakit
