// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/report.h"

#include <deque>

namespace lorakit {

// Finds the error of the receiver's own crystal: the median of the errors that good frames show,
// since the transmitters' own scatter about zero.
class CrystalFinder {
public:
    void hear(const Report& report);

    // Parts in a million too fast; nothing before the first frame.
    std::optional<double> estimate() const;

    // What to correct by now. It waits for a few frames, and then moves in steps, because each
    // change starts every channel afresh.
    std::optional<double> correction();

private:
    std::deque<double> d_errors;
    std::optional<double> d_correction;
};

} // namespace lorakit
