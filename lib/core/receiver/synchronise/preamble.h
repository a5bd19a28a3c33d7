// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/synchronise/pilots.h"

#include <optional>

// What the start of a synchronised frame tells, besides its alignment.
namespace lorakit {

// The edge of a strong frame beside the channel is a pulse in each symbol. Its timing carries the
// data, so it can be decoded as a frame in either direction, but it leaves most of the band empty.
bool fills_band(const ChipReader& reader, const PilotFit& pilots);

// Walks back from the sync word until the chirps end, and gives each one's alignment, the last
// chirp's first. `usual` is the number that settles a close call.
std::vector<Alignment> follow_preamble(const ChipReader& reader, const PilotFit& pilots,
                                       bool steady, int usual);

// The noise power in the bandwidth, without the transmitter's distortion.
float measure_noise(const ChipReader& reader, const PilotFit& pilots, bool steady);

// The likeliest sync word, or `wanted` if that is nearly as likely.
int choose_sync_word(const NibbleEvidence& evidence, std::optional<int> wanted);

} // namespace lorakit
