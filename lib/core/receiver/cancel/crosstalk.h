// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/cancel/replica.h"
#include "receiver/tuning.h"

#include <memory>

// Cancelling a frame in the channels beside its own.
namespace lorakit {

// A frame on one channel, as the others hear of it.
struct NeighbourFrame {
    const Tuning* tuning;
    int sf;
    double snr;                             // as a ratio
    double start;                           // chip of its own channel
    std::shared_ptr<const Replica> replica; // null until the frame has been decoded
};

// Whether any frame on one could trouble the other.
bool neighbours(const Tuning& a, const Tuning& b);

// The SNR, as a ratio, that the frame has in another channel: by overlap, or by the splatter of
// its jumps in frequency.
double crosstalk_snr(const NeighbourFrame& frame, const Tuning& tuning);

// Subtracts it from that channel's histories, but only where and as far as it is really found
// there. Returns whether it was.
bool subtract_crosstalk(const NeighbourFrame& frame, const Tuning& tuning, Histories& histories);

// At little more than one sample a chip, a frame's images border on its own channel.
void subtract_images(const NeighbourFrame& frame, Histories& histories);

} // namespace lorakit
