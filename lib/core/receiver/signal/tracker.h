// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/signal/chip_reader.h"

namespace lorakit {

// A Kalman filter and smoother for a frame's alignment: the carrier's phase, frequency and drift,
// and the chip clock's delay and stretch. The clock is not tied to the carrier, because in real
// transmitters and receivers it sometimes is not.
class Tracker {
public:
    // What is known before any chirp: the guess's phase, frequency and delay roughly, and that
    // drift and stretch are those of a crystal.
    Tracker(const Alignment& guess, int sf, double bw);

    const Alignment& alignment() const { return d_now.alignment; }

    // Moves the anchor, forwards or backwards, and allows for the oscillators' wander.
    void move_to(double chip);

    // Learns from a chirp that was read with the alignment `applied`, which has this origin.
    // `weight` is the probability that it is the right chirp. Without `coherent` the chirp's own
    // phase is taken as arbitrary.
    void observe(const ChirpFit& fit, const Alignment& applied, float amplitude, double weight,
                 bool coherent);

    // The alignment at the end of each move_to(), given all that came before and after.
    std::vector<Alignment> smoothed() const;

    // Gives up the smooth model, for a fading channel or a restless oscillator.
    void loosen();

    void forget_path() { d_moves.clear(); }

    // The largest drift that is searched for, in turns a symbol squared.
    static double most_drift(int sf, double bw);

private:
    using Vector = Alignment::Vector;
    using Matrix = std::array<Vector, Alignment::size>;
    struct Estimate {
        Alignment alignment;
        Matrix covariance;
    };

    void update(const Vector& slopes, double measured, const Alignment& applied, double variance);

    int d_chips;
    Vector d_wander; // variance that each value gains in a chip
    Estimate d_now;
    std::vector<std::pair<Estimate, Estimate>> d_moves; // before and after each
};

} // namespace lorakit
