// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/signal/history.h"

namespace lorakit {

// The energy of each of so many blocks of `size` samples, a multiple of 32. With several antennas
// it is the geometric mean of those that are not silent, which no antenna's gain can dominate.
// Valid until the thread's next call.
const float* block_energies(const Histories& histories, std::int64_t first, int size, int blocks);

// Of a signal's energy. With less inside the channel it may be the edge of a neighbour's frame, of
// whose chirps too little shows to know them.
constexpr float least_inside = 0.2f;

// Shares of power that are chirps of one slope: LoRa at any spreading factor.
// Each is 0 if chance could explain it. The antenna with the largest share decides.
struct ChirpShares {
    float one_way;   // up-chirps and down-chirps cancel in this
    float both_ways; // they add up in this, but narrow FSK can pass for them
};

ChirpShares chirp_shares(const Histories& histories, std::int64_t first, int count);

} // namespace lorakit
