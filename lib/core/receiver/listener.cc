// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/listener.h"

#include "dsp/maths.h"
#include "receiver/clean/clicks.h"
#include "receiver/synchronise/synchroniser.h"

#include <tuple>
#include <utility>

namespace lorakit {
namespace {

using State = Track::State;

constexpr int step_samples = 512;
constexpr double never = std::numeric_limits<double>::infinity();

// In symbols of the channel's highest spreading factor.
constexpr int lookback_symbols = 26;      // a preamble found late, and its synchronisation
constexpr int patience_symbols = 20;      // from a preamble's start until it has become a track
constexpr int most_history_symbols = 520; // the longest frame, with a parity block
constexpr double history_for_long_preambles = 1 << 20; // chips

// Work is counted in chips read, and bounded however crowded or hostile the air is.
constexpr double work_per_chip = 200, most_credit = work_per_chip * (1 << 20);
constexpr double synchronising_symbols = 100, attempt_passes = 8;

constexpr double masking_snr = 0.15; // what hides a weak preamble, if it lasts as long

} // namespace

Listener::Listener(const ReceiverSettings& settings, const ChannelPlace& place, double oversampling,
                   bool has_neighbours, bool demodulate_only)
    : d_settings(settings), d_place(place), d_has_neighbours(has_neighbours),
      d_demodulate_only(demodulate_only), d_cancels(settings.cancel && !demodulate_only),
      d_resampler(oversampling), d_detectors(place.channel), d_heard(has_neighbours ? 0 : never),
      d_credit(most_credit)
{
    d_detections.reserve(64);
}

void Listener::push(const Sample* samples, std::size_t count)
{
    {
        const StageTimer timer(d_counters, Stage::channelise);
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

double Listener::work_ahead(std::size_t samples) const
{
    double chips = 0;
    for (const auto& track : d_tracks.open())
        if (track.due < d_arrived + double(samples) / 2)
            chips += track.end - track.start;
    return chips;
}

void Listener::tell(std::vector<Emission>& news)
{
    news.insert(news.end(), d_decoded.begin(), d_decoded.end());
    d_decoded.clear();
    for (const auto& track : d_tracks.open())
        if (track.has_header && track.state != State::failed)
            news.push_back({&d_place, track.fix.sf, track.snr, track.start, nullptr});
}

void Listener::hear(const std::vector<Emission>& news)
{
    if (!d_has_neighbours)
        return;
    d_heard = d_arrived - patience_symbols * d_detectors.longest_symbol();
    for (const auto& emission : news) {
        const double snr = crosstalk_snr(emission, d_place.channel);
        if (emission.place == &d_place || snr < 2 * masking_snr)
            continue;
        const double scale = d_place.channel.bw / emission.place->channel.bw,
                     from = emission.start * scale;
        if (!emission.replica) {
            d_heard = std::min(d_heard, from);
            continue;
        }
        const StageTimer timer(d_counters, Stage::cancel);
        const double to = emission.replica->end() * scale;
        if (afford(attempt_passes * (to - from), Look::second) &&
            subtract_crosstalk(emission, d_place, d_history))
            revisit(from, to, snr, 0, nullptr);
    }
    work();
}

void Listener::drain()
{
    // Enough silence for the detectors to see every run end.
    const Samples silence(step_samples);
    for (int chips = 0; chips < 8 * d_detectors.longest_symbol() + step_samples;
         chips += step_samples / 2)
        push(silence.data(), silence.size());
    d_arrived = never;
    if (d_has_neighbours)
        d_heard = -never;
    work();
}

void Listener::finish()
{
    d_heard = never;
    work();
}

void Listener::step()
{
    {
        const StageTimer timer(d_counters, Stage::clean);
        const auto changed = d_carriers.clean(d_history, step_samples);
        blank_clicks(d_history, d_history.end() - click_lookahead - step_samples, step_samples);
        if (changed < d_history.end() - step_samples)
            revisit(double(changed) / 2, d_arrived, never, 0, nullptr);
    }
    d_arrived = double(d_history.end() - click_lookahead) / 2;
    d_credit = std::min(d_credit + work_per_chip * step_samples / 2, most_credit);
    work();
    forget();
}

void Listener::work()
{
    const double quiet =
        std::min(d_arrived - patience_symbols * d_detectors.longest_symbol(), d_heard);
    for (;;) {
        detect();
        if (Track* track = d_tracks.next_ready(d_arrived))
            track->state == State::decoded ? subtract(*track) : attempt(*track);
        else if ((track = d_tracks.next_to_settle(quiet, double(d_history.begin()) / 2)))
            settle(*track);
        else
            return;
        d_tracks.drop_done();
    }
}

void Listener::detect()
{
    {
        const StageTimer timer(d_counters, Stage::detect);
        d_detectors.advance(d_history, d_history.end() - click_lookahead, d_detections);
    }
    std::size_t kept = 0;
    for (const Detection& detection : d_detections) {
        if (detection.start + (synchroniser_lookahead << detection.sf) <= d_arrived)
            open_track(detection);
        else
            d_detections[kept++] = detection;
    }
    d_detections.resize(kept);
}

bool Listener::afford(double chips, Look look)
{
    if (d_credit < (look == Look::first ? 0 : most_credit / 2)) {
        d_counters.count(Reason::overload);
        return false;
    }
    d_credit -= chips;
    return true;
}

void Listener::open_track(const Detection& detection)
{
    const int chips = 1 << detection.sf;
    const bool fresh =
        detection.start + (synchroniser_lookahead + 1) * chips + step_samples > d_arrived;
    if (d_tracks.know(detection) ||
        !afford(ChirpRun::windows * chips,
                fresh || d_arrived == never ? Look::first : Look::second))
        return;
    const StageTimer timer(d_counters, Stage::synchronise);
    ++d_counters.detections;
    const ChipReader reader(d_history, detection.sf, detection.down, d_place.channel.bw);
    const auto run = measure_run(reader, detection);
    if (!run)
        return d_counters.count(Reason::no_delimiter);
    if (square(double(run->amplitude) / chips) < d_tracks.residue(detection))
        return d_counters.count(Reason::leakage);
    d_credit -= synchronising_symbols * chips;
    const auto fits = synchronise(reader, *run);
    if (fits.empty())
        return d_counters.count(Reason::no_delimiter);
    d_counters.count(d_tracks.add(Track(detection, fits)));
}

void Listener::open_header(Track& track)
{
    const StageTimer timer(d_counters, Stage::demodulate);
    const ChipReader reader(d_history, track.fix.sf, track.fix.down, d_place.channel.bw);
    track.demodulator =
        std::make_unique<FrameDemodulator>(reader, track.guesses, d_settings, d_place);
    track.start = track.demodulator->preamble().start;
    track.snr = power_ratio(track.demodulator->describe().snr);
    const Reading* reading = track.demodulator->reading(0);
    track.has_header = reading && reading->sure_header;
    if (track.has_header) {
        track.guesses = {track.demodulator->pilots().tracker.alignment()};
        track.end = reading->end_of(reading->layout.symbol_count());
    }
}

void Listener::attempt(Track& track)
{
    const bool retry = track.state == State::failed;
    track.worth_retrying = false;
    if (retry && !afford(attempt_passes * (track.end - track.start), Look::second))
        return;
    if (track.subtracted) {
        const StageTimer timer(d_counters, Stage::cancel);
        std::exchange(track.subtracted, nullptr)->subtract_from(d_history, -1);
    }
    if (!track.demodulator || retry)
        open_header(track);
    const auto method = d_demodulate_only ? demodulate_frame : decode_frame;
    track.attempt = method(*track.demodulator, d_arrived, d_counters);
    if (track.attempt.needs) {
        track.state = State::waiting;
        track.due = *track.attempt.needs;
        track.end = std::max(track.end, track.due - (2 << track.fix.sf));
        return;
    }
    track.demodulator->release_readings();
    if (!track.attempt.shifts.empty())
        track.end = track.start + track.attempt.frame.duration * d_place.channel.bw;
    if (d_cancels && track.attempt.reason == Reason::none &&
        track.attempt.frame.confidence < beyond_doubt && d_tracks.covered(track)) {
        track.attempt.reason = Reason::doubtful; // a clearer look is coming
        track.attempt.frame.crc = Crc::bad;
        track.worth_retrying = true;
    }
    if (track.attempt.reason == Reason::none || !d_cancels) {
        report(track);
        track.state = d_cancels ? State::decoded : State::done;
        track.due = track.end + ChipReader::margin;
        return;
    }
    track.state = State::failed;
    ++track.failures;
    if (track.guessed && track.worth_guessing())
        subtract(track);
}

void Listener::subtract(Track& track)
{
    const StageTimer timer(d_counters, Stage::cancel);
    const FrameDemodulator& demodulator = *track.demodulator;
    // Other frames may have gone since the pilots were fitted.
    const PilotFit pilots =
        fit_pilots(demodulator.reader(), demodulator.pilots().tracker.alignment());
    track.subtracted = std::make_shared<Replica>(
        demodulator.reader(), pilots.plausible() ? pilots : demodulator.pilots(),
        demodulator.preamble().chirps, track.attempt.style, track.attempt.shifts);
    track.subtracted->subtract_from(d_history);
    if (track.state == State::decoded || !track.guessed)
        revisit(track.start, track.end, track.snr, track.fix.sf, &track);
    if (track.state != State::decoded)
        return;
    track.state = State::done;
    const Emission emission{&d_place, track.fix.sf, track.snr, track.start, track.subtracted};
    subtract_images(emission, d_settings.rate, d_history);
    if (d_has_neighbours)
        d_decoded.push_back(emission);
}

// Something with this SNR has been taken out of the history. Look again at what lay under it.
void Listener::revisit(double from, double to, double snr, int sf, const Track* source)
{
    d_tracks.disturb(from, to, snr, sf, source);
    const auto masked = [&](int chips) {
        return chips == 1 << sf || snr * std::min((to - from) / (8 * chips), 1.0) > masking_snr;
    };
    if (afford(0, Look::second))
        d_credit -=
            2 *
            double(d_detectors.rewind(std::max(std::int64_t(from), d_history.begin() / 2), masked));
}

// As a last resort a failed frame's sure symbols are subtracted. That may free a frame under it,
// and that one in turn may free this.
void Listener::settle(Track& track)
{
    if (track.guessed) {
        report(track);
        track.state = State::done;
    } else if (track.worth_guessing() &&
               afford(attempt_passes * (track.end - track.start), Look::second)) {
        subtract(track);
    }
    track.guessed = true;
}

void Listener::report(Track& track)
{
    Attempt& attempt = track.attempt;
    if (attempt.reason == Reason::faint)
        return d_counters.count(Reason::faint);
    if (attempt.reason != Reason::header)
        d_tracks.note_reported(track);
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
    for (const auto& track : d_tracks.open())
        first = std::min(first, track.start);
    first = std::min(first - lookback_symbols * std::max(symbol, 512.0), d_heard - 8 * symbol);
    first = std::max(
        first, d_arrived - std::max(most_history_symbols * symbol, history_for_long_preambles));
    d_history.forget_before(std::int64_t(2 * first));
    d_tracks.forget_before(first);
}

} // namespace lorakit
