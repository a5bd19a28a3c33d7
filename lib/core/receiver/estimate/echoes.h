// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/estimate/pilot_windows.h"

// The delays, in whole chips from the strongest path, at which a frame's gains are worth following.
// A path between two chips shows at several. Each list starts with 0.
namespace lorakit {

// Those that have one gain in the preamble and the delimiter.
std::vector<int> find_steady_echoes(const PilotWindows& windows);

struct FadingEchoes {
    std::vector<int> delays; // with those around them, which may come out of a fade
    float share;             // the power of those that were found, over the strongest path's
};

// Those that have power in both, beyond what a gain with these dynamics spreads there itself.
FadingEchoes find_fading_echoes(const PilotWindows& windows, const Dynamics& dynamics);

} // namespace lorakit
