// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/soft_decoder.h"
#include "receiver/demodulate/measurements.h"
#include "receiver/demodulate/readings.h"

namespace lorakit {

// What reading a frame has come to. Positions are chips of the stream.
struct Outcome {
    std::optional<double> needs; // if set, nothing yet: read on when this has arrived
    Reason reason = Reason::none;
    Frame frame; // with its soft frame, if it had a header
    double end = 0;
    std::shared_ptr<const ChannelEstimate> estimate; // likewise

    // For the trace.
    double symbol_evidence = 0;   // nats: the mean, with each kept within bounds
    double doppler = 0, walk = 0; // of the dynamics
    int readings = 0, paths = 0;
    Motion motion = Motion::steady;
    bool coherent = true;
};

std::map<std::string, double> figures_of(const Outcome& outcome);

// One synchronised frame, from its samples to its verdict: each reading in turn gives a soft frame
// to the decoder, until one is good. It keeps what it has read, so it must be made afresh when the
// histories under it change.
class FrameReader {
public:
    FrameReader(const Histories& histories, const Synchronisation& found, const Tuning& tuning);

    const PilotFit& pilots() const { return d_measurements->pilots(); }
    double start() const { return d_measurements->start(); }
    double snr() const; // as a ratio

    // Where the header says that the frame ends, if it is sure.
    std::optional<double> claimed_end();

    double read_until() const { return d_readings.read_until(); }

    Outcome read(double arrived, Counters& counters);

private:
    std::optional<double> read_on(Reading& reading, int symbols, int own);
    Outcome decode(Reading& reading, const Layout& layout);
    Outcome conclude(const Reading& reading, const Layout& layout, SoftFrame soft,
                     const SoftVerdict& verdict);
    Outcome without_symbols(Reason reason) const;

    ChipReader d_reader;
    const Tuning& d_tuning;
    Readings d_readings;
    std::optional<Measurements> d_measurements; // for the pilots of the reading in hand
    std::size_t d_rank = 0;
    std::optional<Outcome> d_best_failure;
    bool d_followed_phase = false;
    // Of the call in hand.
    double d_arrived = 0;
    Counters* d_counters = nullptr;
};

} // namespace lorakit
