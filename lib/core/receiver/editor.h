// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/listener.h"

#include <deque>

namespace lorakit {

// Decides which of all the channels' sightings are reported, so that one transmission gives one
// frame, however many channels heard it or its leakage.
class Editor {
public:
    // Takes sightings in the order in which they were finished.
    bool accepts(const Sighting& sighting);

    std::vector<Rejection> take_rejections();
    const Counters& counters() const { return d_counters; }
    std::uint64_t frames() const { return d_frames; }

private:
    Reason echo_of_earlier(const Sighting& sighting) const;

    std::deque<Frame> d_recent;
    std::deque<Rejection> d_rejections;
    Counters d_counters;
    std::uint64_t d_frames = 0;
};

} // namespace lorakit
