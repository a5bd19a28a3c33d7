// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/kernels.h"
#include "receiver/synchronise/pilots.h"

namespace lorakit {

// What is assumed of the signal from symbol to symbol.
struct Style {
    Timing timing;
    bool coherent;
    bool steady = true; // in height and frequency. If not, the highest peak wins
};

// Turns the symbols after the delimiter into rows of likelihoods. Each symbol's likeliest bin,
// weighted by its probability, steers the tracker for the next.
class SymbolReader {
public:
    SymbolReader(const ChipReader& reader, const PilotFit& pilots, Style style);

    const Style& style() const { return d_style; }
    const Alignment& alignment() const { return d_tracker.alignment(); }
    int count() const { return int(d_symbols.size()); }

    // The chip of the stream at which so many symbols have gone by.
    double end_of(int symbols) const;

    void read_until(int symbols);

    // Computes the weak rows again, with the phase that later symbols have taught too.
    void smooth();

    const float* rows(int first) const { return &d_rows[std::size_t(first) << d_grid.sf]; }

    // For some symbol having been sent, in these places.
    double evidence(int first, int end) const;

    // The likeliest shift, or -1 if it is in doubt.
    int sure_shift(int symbol) const;

    float mean_amplitude() const;
    float symbol_snr() const; // a bin's power over the noise: the evidence to expect of a row

private:
    struct Symbol {
        Alignment applied;
        BinModel model;
        Samples spectrum; // kept only if smoothing could matter
        int shift;
        double evidence;
        double weight;
    };

    void read_next();
    BinModel model_for(const Sample* spectrum, float energy);
    void weigh(int index, const Sample* spectrum);
    void follow_amplitude(const ChirpFit& fit, double weight);

    ChipReader d_reader;
    Style d_style;
    ChirpGrid d_grid;
    Tracker d_tracker;
    float d_amplitude, d_amplitude_variance, d_noise;
    std::vector<Symbol> d_symbols;
    std::vector<float> d_rows;
    int d_smoothed = 0;
};

} // namespace lorakit
