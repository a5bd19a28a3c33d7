// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/counters.h"
#include "receiver/demodulate/frame_demodulator.h"

#include <memory>

namespace lorakit {

// A frame with less confidence than this waits for any evidence that is still to come.
constexpr double beyond_doubt = 1 - 1e-5;

// What one try at a frame came to.
struct Attempt {
    std::optional<double> needs; // if set: no result yet, try again at this chip of the stream
    Reason reason = Reason::none;
    Frame frame;
    std::unique_ptr<SoftFrame> soft;
    Style style{};
    std::vector<int> shifts; // of the symbols after the delimiter; -1 where unknown
};

// Both take the chip up to which the stream has arrived.

// Runs the three stages on each reading in turn, until one gives a good frame.
Attempt decode_frame(FrameDemodulator& demodulator, double arrived, Counters& counters);

// Stops after the first stage.
Attempt demodulate_frame(FrameDemodulator& demodulator, double arrived, Counters& counters);

} // namespace lorakit
