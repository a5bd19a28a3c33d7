// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/listener.h"

#include "dsp/maths.h"
#include "receiver/clicks.h"
#include "receiver/synchroniser.h"

#include <utility>

namespace lorakit {
namespace {

using State = Track::State;

constexpr int step_samples = 512;

// In symbols of the channel's highest spreading factor.
constexpr int lookback_symbols = 26; // a preamble found late, and its synchronisation
constexpr int patience_symbols = 20; // from a preamble's start until it has become a track
constexpr int longest_frame_symbols = 480;
constexpr double least_history_chips = 1 << 20;

// These bound the work, however crowded or hostile the air is.
constexpr std::size_t most_tracks = 48;
constexpr int most_failures = 8;
constexpr double work_per_chip = 100, most_credit = work_per_chip * (1 << 20);
constexpr double synchronising_symbols = 80, attempt_passes = 6;

Fix fix_of(const Detection& detection, const Alignment& alignment)
{
    return {detection.sf, detection.down, alignment.position(0),
            std::ldexp(alignment.frequency_at(alignment.position(0)), detection.sf)};
}

double linear(double decibels) { return std::pow(10, decibels / 10); }

} // namespace

Listener::Listener(const ReceiverSettings& settings, const ChannelPlace& place, double oversampling,
                   bool demodulate_only)
    : d_settings(settings), d_place(place), d_demodulate_only(demodulate_only),
      d_cancels(settings.cancel && !demodulate_only), d_resampler(oversampling),
      d_detectors(place.channel), d_credit(most_credit)
{
    d_detections.reserve(64);
}

void Listener::push(const Sample* samples, std::size_t count)
{
    {
        const StageTimer timer(d_tally, Stage::channelise);
        std::tie(samples, count) = d_resampler.push(samples, count);
    }
    for (const Sample* end = samples + count; samples < end;) {
        const auto taken =
            std::min<std::int64_t>(end - samples, step_samples - d_history.end() % step_samples);
        d_history.append(samples, taken);
        samples += taken;
        if (d_history.end() % step_samples == 0)
            step();
    }
}

void Listener::finish()
{
    // Enough silence for the detectors to see every run end.
    const Samples silence(step_samples);
    for (int chips = 0; chips < 8 * d_detectors.longest_symbol() + step_samples;
         chips += step_samples / 2)
        push(silence.data(), silence.size());
    d_arrived = std::numeric_limits<double>::infinity();
    work();
}

void Listener::step()
{
    {
        const StageTimer timer(d_tally, Stage::clean);
        const auto changed = d_carriers.clean(d_history, step_samples);
        blank_clicks(d_history, d_history.end() - click_lookahead - step_samples, step_samples);
        if (changed < d_history.end() - step_samples)
            revisit(double(changed) / 2, d_arrived, 1e3, 0, nullptr);
    }
    d_arrived = double(d_history.end() - click_lookahead) / 2;
    d_credit = std::min(d_credit + work_per_chip * step_samples / 2, most_credit);
    work();
    forget();
}

void Listener::work()
{
    for (;;) {
        detect();
        synchronise_due();
        if (Track* track = next_ready())
            track->state == State::decoded ? subtract(*track) : attempt(*track);
        else if ((track = next_to_settle()))
            settle(*track);
        else
            return;
        d_tracks.remove_if([](const Track& track) { return track.state == State::done; });
    }
}

void Listener::detect()
{
    const StageTimer timer(d_tally, Stage::detect);
    d_detectors.advance(d_history, d_history.end() - click_lookahead, d_detections);
}

bool Listener::afford(double chips)
{
    if (d_credit < 0) {
        d_tally.count(Reason::overload);
        return false;
    }
    d_credit -= chips;
    return true;
}

void Listener::synchronise_due()
{
    std::size_t kept = 0;
    for (const Detection& detection : d_detections) {
        if (detection.start + (synchroniser_lookahead << detection.sf) <= d_arrived)
            open_track(detection);
        else
            d_detections[kept++] = detection;
    }
    d_detections.resize(kept);
}

void Listener::open_track(const Detection& detection)
{
    const auto explains = [&](const Fix& fix) {
        return fix.explains(detection.sf, detection.down, detection.start, -3, 8);
    };
    const auto known = [&](const Track& track) {
        const bool beyond_doubt = track.state == State::waiting && track.evidence > 150;
        return (track.has_header || beyond_doubt) && explains(track.fix);
    };
    const int chips = 1 << detection.sf;
    if (std::any_of(d_tracks.begin(), d_tracks.end(), known) ||
        std::any_of(d_finished.begin(), d_finished.end(), explains) ||
        !afford(synchronising_symbols * chips))
        return;

    const StageTimer timer(d_tally, Stage::synchronise);
    ++d_tally.detections;
    const auto fits =
        synchronise({d_history, detection.sf, detection.down, d_place.channel.bw}, detection);
    if (fits.empty())
        return d_tally.count(Reason::no_delimiter);
    const Fix fix = fix_of(detection, fits[0].tracker.alignment());
    if (!admits(fix, fits[0].evidence()))
        return;
    std::vector<Alignment> guesses;
    double end = 0;
    for (const auto& fit : fits) {
        guesses.push_back(fit.tracker.alignment());
        end = std::max(end, guesses.back().position((2.25 + header_symbols(fix.sf)) * chips));
    }
    const double start = std::min(double(detection.first), fix.origin - 10 * chips);
    d_tracks.push_back({fix, std::move(guesses), fits[0].evidence(),
                        square(fits[0].amplitude / chips), start, end, end + ChipReader::margin});
}

// One frame gets one track, though it may be found again after each subtraction.
bool Listener::admits(const Fix& fix, double evidence)
{
    const auto same = [&](const Fix& other) { return fix.near(other, 0.5); };
    const auto twin = std::find_if(d_tracks.begin(), d_tracks.end(),
                                   [&](const Track& track) { return same(track.fix); });
    const bool has_twin = twin != d_tracks.end();
    if (has_twin && !twin->has_header && evidence > twin->evidence + 3) {
        d_tracks.erase(twin);
        return true;
    }
    if (has_twin || std::any_of(d_finished.begin(), d_finished.end(), same)) {
        d_tally.count(Reason::duplicate);
        return false;
    }
    if (d_tracks.size() >= most_tracks)
        d_tally.count(Reason::overload);
    return d_tracks.size() < most_tracks;
}

bool Listener::ready(const Track& track) const
{
    if (track.state != State::failed)
        return track.due <= d_arrived;
    // A retry is wasted while a stronger frame over it has yet to have its turn.
    return track.worth_retrying &&
           std::none_of(d_tracks.begin(), d_tracks.end(), [&](const Track& other) {
               return other.state != State::failed && other.power > track.power &&
                      other.overlaps(track);
           });
}

Track* Listener::next_ready()
{
    Track* strongest = nullptr;
    for (auto& track : d_tracks)
        if (ready(track) && (!strongest || track.power > strongest->power))
            strongest = &track;
    return strongest;
}

void Listener::attempt(Track& track)
{
    track.worth_retrying = false;
    if (track.state == State::failed && !afford(attempt_passes * (track.end - track.start)))
        return;
    if (track.subtracted) {
        const StageTimer timer(d_tally, Stage::cancel);
        std::exchange(track.subtracted, std::nullopt)->subtract_from(d_history, -1);
    }
    if (!track.demodulator || track.state == State::failed) {
        const StageTimer timer(d_tally, Stage::demodulate);
        const ChipReader reader(d_history, track.fix.sf, track.fix.down, d_place.channel.bw);
        track.demodulator =
            std::make_unique<FrameDemodulator>(reader, track.guesses, d_settings, d_place);
        track.start = track.demodulator->preamble().start;
        const Reading* reading = track.demodulator->reading(0);
        track.has_header = reading && reading->sure_header;
        if (track.has_header) {
            track.guesses = {track.demodulator->pilots().tracker.alignment()};
            track.end = reading->end_of(reading->layout.symbol_count());
        }
    }
    track.attempt = (d_demodulate_only ? demodulate_frame : decode_frame)(*track.demodulator,
                                                                          d_arrived, d_tally);
    if (track.attempt.needs) {
        track.state = State::waiting;
        track.due = *track.attempt.needs;
        track.end = std::max(track.end, track.due - (2 << track.fix.sf));
        return;
    }
    if (!track.attempt.shifts.empty())
        track.end = track.start + track.attempt.frame.duration * d_place.channel.bw;
    if (track.attempt.reason == Reason::none || !d_cancels) {
        report(track);
        track.state = d_cancels ? State::decoded : State::done;
        track.due = track.end + ChipReader::margin;
        return;
    }
    track.state = State::failed;
    ++track.failures;
    if (track.guessed && !track.attempt.shifts.empty())
        subtract(track);
    track.demodulator->release_readings();
}

void Listener::subtract(Track& track)
{
    const StageTimer timer(d_tally, Stage::cancel);
    const FrameDemodulator& demodulator = *track.demodulator;
    // Other frames may have gone since the pilots were fitted.
    const PilotFit pilots =
        fit_pilots(demodulator.reader(), demodulator.pilots().tracker.alignment());
    track.subtracted.emplace(
        demodulator.reader(), pilots.plausible() ? pilots : demodulator.pilots(),
        demodulator.preamble().chirps, track.attempt.style, track.attempt.shifts);
    track.subtracted->subtract_from(d_history);
    if (track.state == State::decoded || !track.guessed)
        revisit(track.start, track.end, linear(track.attempt.frame.snr), track.fix.sf, &track);
    if (track.state == State::decoded)
        track.state = State::done;
}

// Something with this SNR has been taken out of the history. Look again at what lay under it.
void Listener::revisit(double from, double to, double snr, int sf, const Track* source)
{
    constexpr double masking = 0.15; // SNR over a preamble's length
    for (auto& track : d_tracks) {
        if (&track == source || !track.overlaps(from, to) || track.state == State::decoded)
            continue;
        if (track.fix.sf != sf && snr < masking / 3)
            continue;
        if (track.state == State::failed) {
            track.worth_retrying |= track.failures < most_failures;
        } else if (track.demodulator && from < track.demodulator->read_until()) {
            track.demodulator.reset();
            if (!track.has_header)
                track.due = std::min(track.due, d_arrived);
        }
    }
    if (d_credit < 0)
        return d_tally.count(Reason::overload);
    const auto first = std::max(std::int64_t(from), d_history.begin() / 2);
    d_credit -=
        2 * double(d_detectors.rewind(first, [&](int chips) {
            return chips == 1 << sf || snr * std::min((to - from) / (8 * chips), 1.0) > masking;
        }));
}

// The strongest failed frame that nothing more will be subtracted from.
Track* Listener::next_to_settle()
{
    const double patience = patience_symbols * d_detectors.longest_symbol();
    Track* choice = nullptr;
    for (auto& track : d_tracks) {
        const auto pending = [&](const Track& other) {
            return other.overlaps(track) && (other.state != State::failed || other.worth_retrying);
        };
        if (track.state != State::failed || track.end + patience > d_arrived)
            continue;
        const bool forgotten = 2 * track.end < double(d_history.begin());
        if (!forgotten && std::any_of(d_tracks.begin(), d_tracks.end(), pending))
            continue;
        if (!choice ||
            std::pair(!track.guessed, track.power) > std::pair(!choice->guessed, choice->power))
            choice = &track;
    }
    return choice;
}

// As a last resort a failed frame's sure symbols are subtracted. That may free a frame under it,
// and that one in turn may free this.
void Listener::settle(Track& track)
{
    constexpr double strong_enough = 20; // a bin's power over the noise
    const Attempt& attempt = track.attempt;
    if (track.guessed) {
        report(track);
        track.state = State::done;
        return;
    }
    if (attempt.reason != Reason::faint && !attempt.shifts.empty() &&
        std::ldexp(linear(attempt.frame.snr), track.fix.sf) > strong_enough &&
        afford(attempt_passes * (track.end - track.start)))
        subtract(track);
    track.guessed = true;
}

void Listener::report(Track& track)
{
    Attempt& attempt = track.attempt;
    if (attempt.reason == Reason::faint)
        return d_tally.count(Reason::faint);
    if (attempt.reason != Reason::header || !d_cancels)
        d_finished.push_back(track.fix);
    const bool unwanted = d_settings.sync_word && attempt.frame.sync_word != *d_settings.sync_word;
    d_sightings.push_back(
        {unwanted ? Reason::sync_word : attempt.reason, attempt.frame, std::move(attempt.soft)});
}

void Listener::forget()
{
    const double symbol = d_detectors.longest_symbol();
    double first = double(d_detectors.first_open());
    for (const auto& detection : d_detections)
        first = std::min(first, double(detection.first));
    for (const auto& track : d_tracks)
        first = std::min(first, track.start);
    const double most =
        std::max((longest_frame_symbols + lookback_symbols) * symbol, least_history_chips);
    first = std::max(first - lookback_symbols * std::max(symbol, 512.0), d_arrived - most);
    d_history.forget_before(std::int64_t(2 * first));
    const auto gone = [&](const Fix& fix) { return fix.origin + 8 * symbol < first; };
    d_finished.erase(std::remove_if(d_finished.begin(), d_finished.end(), gone), d_finished.end());
}

} // namespace lorakit
