// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/track.h"

#include "dsp/maths.h"

namespace lorakit {

bool Fix::explains(int other_sf, bool other_down, double start, double least, double most) const
{
    const double chips = 1 << sf, symbols = (start - (origin - carrier)) / chips;
    const double slack = sf >= 11 ? 3.5 : 2; // chips: a clock error adds up over long symbols
    return other_sf == sf && other_down == down && symbols > least && symbols < most &&
           std::abs(fraction(symbols)) * chips < slack;
}

bool Fix::near(const Fix& other, double symbols) const
{
    return explains(other.sf, other.down, other.origin - other.carrier, -symbols, symbols);
}

Track::Track(const Detection& detection, const std::vector<PilotFit>& fits)
{
    const double chips = 1 << detection.sf;
    const Alignment& best = fits[0].tracker.alignment();
    fix = {detection.sf, detection.down, best.position(0),
           best.frequency_at(best.position(0)) * chips};
    evidence = fits[0].evidence();
    power = square(fits[0].amplitude / chips);
    start = std::min(double(detection.first), fix.origin - 10 * chips);
    for (const auto& fit : fits) {
        guesses.push_back(fit.tracker.alignment());
        end = std::max(end, guesses.back().position((2.25 + header_symbols(fix.sf)) * chips));
    }
    due = end + ChipReader::margin;
}

bool Track::worth_guessing() const
{
    constexpr double strong_enough = 20; // a bin's power over the noise
    return attempt.reason != Reason::faint && !attempt.shifts.empty() &&
           std::ldexp(snr, fix.sf) > strong_enough;
}

} // namespace lorakit
