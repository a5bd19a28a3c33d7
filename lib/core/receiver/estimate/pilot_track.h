// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/estimate/channel_track.h"
#include "receiver/synchronise/pilots.h"

namespace lorakit {

// A frame's channel as its pilots show it, from which the symbols carry it on.
struct PilotTrack {
    ChannelTrack track;
    std::vector<ChipReader> readers; // one for each beam
    std::vector<RunningNoise> noises;
    NibbleEvidence nibble_evidence;
    std::array<int, 2> sync_shifts;
};

// A fading chirp's peak is wide. That can be modelled as echoes, or as one path whose gain changes
// within the chirp, but not as both: each would claim what the other explains.
enum class Paths { likeliest, one, several };

// Finds the beams and the paths, and the gain of each at every pilot.
PilotTrack track_pilots(const ChipReader& reader, const PilotFit& pilots,
                        Paths paths = Paths::likeliest);

// What may be taken for the frame's own in a spectrum.
Strictness strictness_for(const ChannelTrack& track, Motion motion);

// The slowest dynamics that are safe to read on with. A few chirps can look calmer than the rest.
const Dynamics& slowest_for(Motion motion);

// Takes a phase in common out of a step's samples, so that they agree with what was expected.
void align_phase(const GainBelief* expected, GainSample* samples, std::size_t count);

} // namespace lorakit
