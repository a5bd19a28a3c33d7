// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/resampler.h"
#include "receiver/cancel/crosstalk.h"
#include "receiver/clean/carriers.h"
#include "receiver/detect/detector_bank.h"
#include "receiver/tracks.h"

namespace lorakit {

// A frame, good or not, that a listener has finished with.
struct Sighting {
    Reason reason;
    Frame frame;
    std::unique_ptr<SoftFrame> soft;
    std::int64_t block = 0; // of the channeliser, in which it was finished
};

// Everything that happens on one channel. Only cleaning and detection run all the time; the rest
// is functions over the history, called when the samples that they need have arrived.
//
// It moves in steps of a fixed length, so its results cannot depend on how the stream is cut.
class Listener {
public:
    Listener(const ReceiverSettings& settings, const ChannelPlace& place, double oversampling,
             bool has_neighbours, bool demodulate_only);

    void push(const Sample* samples, std::size_t count);

    // A guess at the work that the next so many samples will bring, for sharing it out.
    double work_ahead(std::size_t samples) const;

    // Adds the frames that have been decoded since the last call, and those under way.
    void tell(std::vector<Emission>& news);
    void hear(const std::vector<Emission>& news);

    // The stream has ended: tries every frame as if silence followed.
    void drain();

    // No news will come either: gives up on the frames that are left.
    void finish();

    std::vector<Sighting>& sightings() { return d_sightings; }
    Counters& counters() { return d_counters; }

private:
    // A first look at the stream may use up the credit that second looks must leave.
    enum class Look { first, second };

    void step();
    void work();
    void detect();
    void open_track(const Detection& detection);
    void open_header(Track& track);
    void attempt(Track& track);
    void subtract(Track& track);
    void revisit(double from, double to, double snr, int sf, const Track* source);
    void settle(Track& track);
    void report(Track& track);
    void forget();
    bool afford(double chips, Look look);

    const ReceiverSettings& d_settings;
    const ChannelPlace d_place;
    const bool d_has_neighbours, d_demodulate_only, d_cancels;
    Resampler d_resampler;
    History d_history;
    CarrierRemover d_carriers;
    DetectorBank d_detectors;
    std::vector<Detection> d_detections;
    Tracks d_tracks;
    std::vector<Emission> d_decoded;
    std::vector<Sighting> d_sightings;
    Counters d_counters;

    // In chips.
    double d_arrived = 0; // up to here the history is clean
    double d_heard;       // and up to here no neighbour's frame is left to subtract
    double d_credit;      // the work that may still be spent
};

} // namespace lorakit
