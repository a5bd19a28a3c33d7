// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/cancel/replica.h"
#include "receiver/demodulate/frame_demodulator.h"

#include <memory>

// Cancelling a frame in the channels beside its own.
namespace lorakit {

// A frame on one channel, as the others hear of it.
struct Emission {
    const ChannelPlace* place;
    int sf;
    double snr;                             // as a ratio
    double start;                           // chip of its own channel
    std::shared_ptr<const Replica> replica; // null until the frame has been decoded
};

// Whether any frame on one could trouble the other.
bool neighbours(const Channel& a, const Channel& b);

// The SNR, as a ratio, that the frame has in another channel: by overlap, or by the splatter of
// its jumps in frequency.
double crosstalk_snr(const Emission& emission, const Channel& channel);

// Subtracts it from that channel's history, but only where and as far as it is really found there.
// Returns whether it was.
bool subtract_crosstalk(const Emission& emission, const ChannelPlace& place, History& history);

// At little more than one sample a chip, a frame's images border on its own channel.
void subtract_images(const Emission& emission, double rate, History& history);

} // namespace lorakit
