// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/attempt.h"
#include "receiver/cancel/replica.h"
#include "receiver/detect/detector.h"

#include <memory>

namespace lorakit {

// Where a frame starts, by the chip of the stream at its delimiter and its carrier in bins.
struct Fix {
    int sf;
    bool down;
    double origin;
    double carrier;

    // Whether a preamble that dechirps to bin 0 in windows from `start` on is this frame's. That
    // chip lies between `least` and `most` symbols after the delimiter.
    bool explains(int other_sf, bool other_down, double start, double least, double most) const;
    bool near(const Fix& other, double symbols) const;
};

// A synchronised frame that has not been dealt with yet. Positions are chips of the stream.
struct Track {
    enum class State {
        waiting, // for more of the stream
        failed,  // until a frame over it is subtracted
        decoded, // and reported, but its end has yet to arrive
        done
    };

    // Takes the synchroniser's fits, of which there is at least one.
    Track(const Detection& detection, const std::vector<PilotFit>& fits);

    Fix fix{};
    std::vector<Alignment> guesses;
    double evidence = 0;
    double power = 0, snr = 0; // not in decibels
    double start = 0, end = 0; // as far as they are known
    double due = 0;

    State state = State::waiting;
    bool has_header = false;
    bool worth_retrying = false;
    bool guessed = false; // it has had its turn to be subtracted without being decoded
    int failures = 0;
    std::unique_ptr<FrameDemodulator> demodulator;
    Attempt attempt;
    std::shared_ptr<const Replica> subtracted;

    // Whether the failed attempt's sure symbols are good enough to subtract.
    bool worth_guessing() const;

    bool overlaps(double from, double to) const { return start < to && from < end; }
    bool overlaps(const Track& other) const
    {
        return this != &other && overlaps(other.start, other.end);
    }
};

} // namespace lorakit
