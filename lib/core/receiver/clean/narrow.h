// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/clean/stretch_spectra.h"

namespace lorakit {

// Masks signals that stay in one part of the channel: FSK, on-off keying, speech. A quiet channel
// costs only a watch on its power. Its spectrum is looked at when the power changes, and seldom
// otherwise.
class NarrowSuppressor {
public:
    // The stream's first sample less the lag of `end` behind whole steps.
    explicit NarrowSuppressor(std::int64_t first) : d_seen(first) {}

    // Works through the samples before `end`, and returns up to where it has finished with them.
    // It holds a stretch back while it decides, and for as long as it may not edit.
    std::int64_t clean(Histories& histories, std::int64_t end, bool may_edit);

private:
    void watch(const Histories& histories, std::int64_t end);
    void treat_stretch(Histories& histories);

    std::int64_t d_seen;
    std::int64_t d_next_probe = 0;
    float d_level = 0;           // the energy of a block, lately
    bool d_alert = false;        // the stretch at d_seen is to be looked at
    StretchSpectra::Zone d_zone; // of the last stretch
    Samples d_overlap;           // what its last frame takes from the next, for each antenna
};

} // namespace lorakit
