// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/attempt.h"
#include "receiver/replica.h"

#include <memory>

namespace lorakit {

// Where a frame starts, by the chip of the stream at its delimiter and its carrier in bins.
struct Fix {
    int sf;
    bool down;
    double origin;
    double carrier;

    // Whether a preamble that dechirps to bin 0 in windows from this chip on is this frame's. The
    // chip is some symbols after the delimiter, between `least` and `most`.
    bool explains(int other_sf, bool other_down, double start, double least, double most) const
    {
        const double chips = 1 << sf, symbols = (start - (origin - carrier)) / chips;
        return other_sf == sf && other_down == down && symbols > least && symbols < most &&
               std::abs(symbols - std::round(symbols)) * chips < (sf >= 11 ? 3.5 : 2);
    }
    bool near(const Fix& other, double symbols) const
    {
        return explains(other.sf, other.down, other.origin - other.carrier, -symbols, symbols);
    }
};

// A synchronised frame that has not been dealt with yet. Positions are chips of the stream.
struct Track {
    enum class State {
        waiting, // for more of the stream
        failed,  // until a frame over it is subtracted
        decoded, // and reported, but its end has yet to arrive
        done
    };

    Fix fix;
    std::vector<Alignment> guesses;
    double evidence;
    double power;
    double start, end; // as far as they are known
    double due;

    State state = State::waiting;
    bool has_header = false;
    bool worth_retrying = false;
    bool guessed = false; // its sure symbols have been subtracted once, to free other frames
    int failures = 0;
    std::unique_ptr<FrameDemodulator> demodulator{};
    Attempt attempt{};
    std::optional<Replica> subtracted{};

    bool overlaps(double from, double to) const { return start < to && from < end; }
    bool overlaps(const Track& other) const
    {
        return this != &other && overlaps(other.start, other.end);
    }
};

} // namespace lorakit
