// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/synchronise/chirp_run.h"
#include "receiver/synchronise/pilots.h"

namespace lorakit {

// How many symbols past a detection's start synchronise() reads.
constexpr int synchroniser_lookahead = 6;

// Finds the delimiter after a detected preamble, which separates the carrier from the timing.
// Returns the fits that are about equally likely, the best first: none for a false alarm.
std::vector<PilotFit> synchronise(const ChipReader& reader, const ChirpRun& run);

} // namespace lorakit
