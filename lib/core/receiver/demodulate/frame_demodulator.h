// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/demodulate/reading.h"
#include "receiver/synchronise/preamble.h"

#include <deque>

namespace lorakit {

// Where a channel's history lies in the input.
struct ChannelPlace {
    Channel channel;
    double mistuning;          // Hz: the history's middle, less the channel's frequency
    std::int64_t first_sample; // of the input, at the history's chip 0
};

// The first stage: one synchronised frame, from its samples to its likelihoods. It keeps what it
// has read, so it must be made afresh when the history under it changes.
class FrameDemodulator {
public:
    // Reads the header under each of the synchroniser's guesses, and keeps the best.
    FrameDemodulator(const ChipReader& reader, const std::vector<Alignment>& guesses,
                     const ReceiverSettings& settings, const ChannelPlace& place);

    // The readings that are worth trying, the likeliest first; null past the last.
    Reading* reading(std::size_t rank);

    // Frees the likelihoods, which can take megabytes. There are no readings afterwards.
    void release_readings();

    // The chip of the stream up to which it has read.
    double read_until() const;

    const ChipReader& reader() const { return d_reader; }
    const PilotFit& pilots() const { return d_pilots; }
    const PreambleExtent& preamble() const { return d_preamble; }
    const ReceiverSettings& settings() const { return d_settings; }

    // Whether a frame surely starts here, whatever became of its header.
    bool surely_synchronised() const;

    // All that has been measured. Without a reading, only that of the preamble.
    Frame describe() const;
    Frame describe(const Reading& reading, const Layout& layout, bool spc) const;

private:
    struct Opening;
    explicit FrameDemodulator(Opening opening, const ReceiverSettings& settings,
                              const ChannelPlace& place);
    static Opening open(const ChipReader& reader, const std::vector<Alignment>& guesses,
                        const ReceiverSettings& settings);
    Frame describe(float amplitude, const Alignment& latest, double end) const;

    const ReceiverSettings& d_settings;
    const ChannelPlace& d_place;
    ChipReader d_reader;
    PilotFit d_pilots;
    PreambleExtent d_preamble;
    float d_noise;
    std::deque<Reading> d_readings;
    std::vector<Style> d_untried;
};

} // namespace lorakit
