// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/resampler.h"
#include "receiver/carriers.h"
#include "receiver/detector_bank.h"
#include "receiver/track.h"

#include <list>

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
             bool demodulate_only);

    void push(const Sample* samples, std::size_t count);

    // Gives every frame its last chance, as if silence followed.
    void finish();

    std::vector<Sighting>& sightings() { return d_sightings; }
    Tally& tally() { return d_tally; }

private:
    void step();
    void work();
    void detect();
    void synchronise_due();
    void open_track(const Detection& detection);
    bool admits(const Fix& fix, double evidence);
    bool ready(const Track& track) const;
    Track* next_ready();
    void attempt(Track& track);
    void subtract(Track& track);
    void revisit(double from, double to, double snr, int sf, const Track* source);
    Track* next_to_settle();
    void settle(Track& track);
    void report(Track& track);
    void forget();
    bool afford(double chips);

    const ReceiverSettings& d_settings;
    const ChannelPlace d_place;
    const bool d_demodulate_only, d_cancels;
    Resampler d_resampler;

    History d_history;
    CarrierRemover d_carriers;
    DetectorBank d_detectors;
    double d_arrived = 0; // the chip up to which the history is clean
    double d_credit;      // chips of work that may still be spent
    std::vector<Detection> d_detections;
    std::list<Track> d_tracks;
    std::vector<Fix> d_finished;
    std::vector<Sighting> d_sightings;
    Tally d_tally;
};

} // namespace lorakit
