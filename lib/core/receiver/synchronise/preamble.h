// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/synchronise/pilots.h"

#include <optional>

// What the start of a synchronised frame tells, besides its alignment.
namespace lorakit {

// The edge of a strong frame beside the channel is a pulse in each symbol. Its timing carries the
// data, so it can be decoded as a frame in either direction, but it leaves most of the band empty.
bool fills_band(const ChipReader& reader, const PilotFit& pilots);

// The paths that both the preamble and the delimiter show. A stranger's preamble shows in one.
Echoes find_echoes(const ChipReader& reader, const PilotFit& pilots);

struct PreambleExtent {
    int chirps;
    double start; // chip of the stream
};

// Walks back from the sync word until the chirps end. `usual` settles a close call.
PreambleExtent measure_preamble(const ChipReader& reader, const PilotFit& pilots, int usual);

// The noise power in the bandwidth, from how preamble chirps differ from each other. The
// transmitter's distortion is the same in each, so it does not count.
float measure_noise(const ChipReader& reader, const PilotFit& pilots);

// The likeliest sync word, or `wanted` if that is nearly as likely.
int read_sync_word(const PilotFit& pilots, std::optional<int> wanted);

} // namespace lorakit
