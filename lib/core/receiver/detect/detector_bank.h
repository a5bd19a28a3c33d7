// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/detect/detector.h"
#include "receiver/signal/history.h"

namespace lorakit {

// A channel's detectors, and the filter to one bandwidth that they share.
class DetectorBank {
public:
    explicit DetectorBank(const Channel& channel);

    // Searches the history up to this sample, adding to `found`.
    void advance(const History& history, std::int64_t end, std::vector<Detection>& found);

    // The samples have changed from this chip on. Detectors for which `affects(chips)` holds,
    // given the length of their symbols, will search them again. Returns the chips that adds.
    template <class Predicate>
    std::int64_t rewind(std::int64_t chip, Predicate affects)
    {
        std::int64_t added = 0;
        for (auto& detector : d_detectors) {
            const auto before = detector.position();
            if (affects(detector.chips()))
                detector.rewind(chip);
            added += before - detector.position();
            if (detector.position() < before)
                refilter_from(detector.position());
        }
        return added;
    }

    std::int64_t first_open() const; // see Detector
    int longest_symbol() const { return d_detectors.back().chips(); }

private:
    void refilter_from(std::int64_t chip);
    void filter(const History& history, int count);

    std::vector<Detector> d_detectors;
    // Every window lies within one span of the longest, so only the current span is kept.
    int d_span = 0;
    Samples d_on_chips, d_between;
    std::int64_t d_filtered = 0; // chips
};

} // namespace lorakit
