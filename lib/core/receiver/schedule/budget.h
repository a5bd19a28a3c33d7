// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace lorakit {

// What the caller may change at any moment, for all channels.
struct Controls {
    int shed = 0; // see Receiver::shed
    bool trace = false;
};

// Bounds a channel's work, in the units of dsp/work.h, however crowded or hostile the air is.
class Budget {
public:
    // A first look at the stream may use up the credit that second looks must leave.
    enum class Look { first, second };

    // About one core for a channel of 125 kHz, and so in proportion for others.
    static constexpr double work_per_chip = 1000;
    static constexpr double most_credit = work_per_chip * (1 << 19); // for a burst of collisions

    Budget(const Controls& controls, int antennas) : d_controls(controls), d_antennas(antennas) {}

    void earn(double chips) { d_credit = std::min(d_credit + work_per_chip * chips, most_credit); }
    void spend(double work) { d_credit -= work / d_antennas; }

    bool allows(Look look) const
    {
        return look == Look::first ? d_credit > 0
                                   : d_credit > most_credit / 2 && d_controls.shed < 1;
    }
    bool allows_weak_preambles() const { return d_controls.shed < 2; }

private:
    const Controls& d_controls;
    int d_antennas;
    double d_credit = most_credit;
};

} // namespace lorakit
