// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

namespace lorakit {

// How a frame lies in the stream around one instant. A frame's own chips count from the start of
// its delimiter. A down frame is described as the up frame that conjugating the stream gives.
struct Alignment {
    enum { phase, frequency, drift, delay, stretch, size };
    using Vector = std::array<double, size>;

    double origin = 0; // the stream's chip at the frame's chip 0, but for the delay
    double anchor = 0; // the frame's chip at which the values hold
    // The carrier in turns, turns a chip and turns a chip squared; then chips, and chips a chip.
    Vector values{};

    double& operator[](int which) { return values[which]; }
    double operator[](int which) const { return values[which]; }

    // The stream's chip at a chip of the frame.
    double position(double chip) const
    {
        return origin + chip + values[delay] + values[stretch] * (chip - anchor);
    }

    // The carrier at a chip of the stream. It runs in the stream's time, so that a change of
    // timing leaves it alone.
    double turns_at(double position) const
    {
        const double t = position - origin - anchor;
        return values[phase] + t * (values[frequency] + t * values[drift] / 2);
    }
    double frequency_at(double position) const
    {
        return values[frequency] + (position - origin - anchor) * values[drift];
    }

    // What the values are `chips` later.
    static Vector carried(Vector v, double chips)
    {
        v[phase] += chips * (v[frequency] + chips * v[drift] / 2);
        v[frequency] += chips * v[drift];
        v[delay] += chips * v[stretch];
        return v;
    }
    Alignment moved_to(double chip) const { return {origin, chip, carried(values, chip - anchor)}; }

    // With the phase that `earlier` runs on to. Where the phase is not tracked, that keeps it
    // from jumping at each correction of the frequency.
    Alignment continuing(const Alignment& earlier) const
    {
        Alignment result = *this;
        result[phase] = earlier.turns_at(origin + anchor);
        return result;
    }
};

} // namespace lorakit
