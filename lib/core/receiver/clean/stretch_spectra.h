// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/signal/history.h"

#include <array>
#include <bitset>

namespace lorakit {

// The short-time spectra of one stretch of a channel, in which narrow signals are found and masked.
class StretchSpectra {
public:
    static constexpr int bins = 256, hop = bins / 2, frames = 16;
    static constexpr int advance = frames * hop, reach = advance + hop; // samples

    using Zone = std::bitset<bins>;

    struct Lines {
        Zone zone;    // the bins that stand over the others for much of the stretch
        float share;  // theirs, of the power within the channel
        float width;  // of the zone within the channel, in bandwidths
        float inside; // the share of all the stretch's power that is within the channel
    };

    // Covers `reach` samples from `first` on.
    void read(const Histories& histories, std::int64_t first);

    Lines lines() const;

    // Scales each loud cell of the zone by the floor over its power, alike at all antennas. Adds
    // what that takes from an antenna to `reach` samples.
    void add_removed(const Zone& zone, int antenna, Sample* removed) const;

private:
    using Row = std::array<float, bins>;

    Samples d_spectra;                // by antenna, frame and bin
    std::array<Row, frames> d_powers; // over the floor, and averaged over the antennas
};

} // namespace lorakit
