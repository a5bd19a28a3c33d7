// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/schedule/candidate.h"

#include "dsp/maths.h"

namespace lorakit {
namespace {

// How far apart two looks at one preamble can put it. A clock error adds up over long symbols.
constexpr double slack_chips = 2, long_symbol_slack_chips = 3.5;
constexpr double least_guessing_snr = 20; // a bin's power over the noise: most symbols are sure

} // namespace

bool FramePlace::explains(int other_sf, bool other_down, double start, double least,
                          double most) const
{
    const double chips = 1 << sf, symbols = (start - (origin - carrier)) / chips;
    return other_sf == sf && other_down == down && symbols > least && symbols < most &&
           std::abs(fraction(symbols)) * chips < (sf >= 11 ? long_symbol_slack_chips : slack_chips);
}

bool FramePlace::near(const FramePlace& other, double symbols) const
{
    return explains(other.sf, other.down, other.origin - other.carrier, -symbols, symbols);
}

bool Candidate::worth_guessing() const
{
    return outcome.reason != Reason::faint && outcome.estimate &&
           std::ldexp(snr, place.sf) > least_guessing_snr;
}

Candidate make_candidate(const Detection& detection, Synchronisation synchronisation)
{
    const double chips = 1 << detection.sf;
    const PilotFit& best = synchronisation.fits[0];
    const Alignment& alignment = best.tracker.alignment();
    const double origin = alignment.position(0);
    Candidate candidate;
    candidate.place = {detection.sf, detection.down, origin,
                       alignment.frequency_at(origin) * chips};
    candidate.evidence = best.evidence();
    candidate.power = square(double(best.amplitude) / chips);
    candidate.start = std::min(double(detection.first), origin - 10 * chips);
    for (const auto& fit : synchronisation.fits)
        candidate.end = std::max(candidate.end, fit.tracker.alignment().position(
                                                    (2.25 + header_symbols(detection.sf)) * chips));
    candidate.due = candidate.end + ChipReader::margin;
    candidate.synchronisation = std::move(synchronisation);
    return candidate;
}

void read_candidate(Candidate& candidate, const Histories& histories, const Tuning& tuning,
                    double arrived, Counters& counters)
{
    if (!candidate.reader) {
        const StageTimer timer(counters, Stage::demodulate);
        candidate.reader =
            std::make_unique<FrameReader>(histories, candidate.synchronisation, tuning);
        candidate.start = candidate.reader->start();
        candidate.snr = candidate.reader->snr();
        candidate.has_header = candidate.reader->claimed_end().has_value();
        if (candidate.has_header) {
            candidate.synchronisation.fits = {candidate.reader->pilots()};
            candidate.synchronisation.stale = false;
            candidate.end = *candidate.reader->claimed_end();
        }
    }
    candidate.outcome = candidate.reader->read(arrived, counters);
    if (const auto needs = candidate.outcome.needs) {
        candidate.due = *needs;
        candidate.end = std::max(candidate.end, *needs - (2 << candidate.place.sf));
        return;
    }
    candidate.reader = nullptr; // its likelihoods can take megabytes
    if (candidate.outcome.estimate)
        candidate.end = candidate.outcome.end;
}

} // namespace lorakit
