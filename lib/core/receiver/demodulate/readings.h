// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/demodulate/reading.h"
#include "receiver/synchronise/synchroniser.h"

#include <deque>

namespace lorakit {

// The ways to read one frame that are worth trying, the likeliest first. Those that the pilots
// suggest are ranked by their headers; the looser ones are made only if these fail.
class Readings {
public:
    Readings(const ChipReader& reader, const Synchronisation& found, const Tuning& tuning);

    // Null past the last.
    Reading* at(std::size_t rank);

    // Those of the first reading, or without one the best fit.
    const std::shared_ptr<const PilotFit>& pilots() const { return d_pilots; }

    // The chip of the stream up to which any has read.
    double read_until() const;

private:
    struct Fallback {
        Motion motion;
        bool coherent;
        Paths paths;
        bool slid = false; // see PilotFit::rival_slide
    };

    std::vector<Reading> read_headers(const std::shared_ptr<const PilotFit>& pilots, bool coherent,
                                      Paths paths) const;
    bool worth_falling_back() const;
    bool has_tried(const Fallback& fallback) const;

    ChipReader d_reader;
    const Tuning& d_tuning;
    std::shared_ptr<const PilotFit> d_pilots;
    std::array<std::shared_ptr<const PilotFit>, 3> d_fits; // at its place, for each motion
    std::deque<Reading> d_readings;
    std::vector<Fallback> d_fallbacks; // the next one last
};

} // namespace lorakit
