// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/detect/detector.h"
#include "receiver/track.h"

#include <list>

namespace lorakit {

// A channel's frames under way and lately finished: which is new, and whose turn it is.
class Tracks {
public:
    // Whether the preamble belongs to a frame that is known already. A frame is found again after
    // each subtraction around it.
    bool know(const Detection& detection) const;

    // The least power at which a preamble here is not just what a subtraction left behind.
    double residue(const Detection& detection) const;

    // Returns why the track was not added, or `overload` if the weakest had to go.
    Reason add(Track track);

    void note_reported(const Track& track);

    // Whether a stronger frame over it has yet to have its turn. A retry waits for that.
    bool covered(const Track& track) const;

    // The strongest track that can be attempted or subtracted now.
    Track* next_ready(double arrived);

    // The strongest failed track that ends before `quiet` and has nothing left to wait for. Those
    // that end before `lost` wait no longer.
    Track* next_to_settle(double quiet, double lost);

    // Something with this SNR has been subtracted, so what was read there is out of date.
    void disturb(double from, double to, double snr, int sf, const Track* source);

    void drop_done();
    void forget_before(double chip);

    const std::list<Track>& open() const { return d_open; }

private:
    struct Reported {
        Fix fix;
        double power, start, end;
        double ghost = 0; // the power of the strongest copy that subtracting it has left
    };

    bool ready(const Track& track, double arrived) const;

    std::list<Track> d_open;
    std::vector<Reported> d_reported;
};

} // namespace lorakit
