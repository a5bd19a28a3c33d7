// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/demodulate/readings.h"

#include <algorithm>

namespace lorakit {
namespace {

// In nats.
constexpr double rival_margin = 15;      // under the best reading of the same pilots
constexpr double headless_evidence = 45; // of pilots that deserve more tries at the header

// A bin's power over the noise, under which a looser reading has no hope.
constexpr float least_fading_snr = 4, least_magnitudes_snr = 11;

std::shared_ptr<const PilotFit> rival_of(PilotFit fit)
{
    fit.tracker.slide(fit.rival_slide);
    return std::make_shared<const PilotFit>(std::move(fit));
}

void rank(std::vector<Reading>& readings)
{
    std::stable_sort(readings.begin(), readings.end(),
                     [](const Reading& a, const Reading& b) { return a.score > b.score; });
}

} // namespace

Readings::Readings(const ChipReader& reader, const Synchronisation& found, const Tuning& tuning)
    : d_reader(reader), d_tuning(tuning)
{
    // Of the fits with one motion, only the one with the best header is kept.
    std::array<std::vector<Reading>, 3> by_motion;
    for (const auto& first_fit : found.fits) {
        const auto fit = std::make_shared<const PilotFit>(
            found.stale ? fit_pilots(reader, first_fit.tracker.alignment(), first_fit.motion)
                        : first_fit);
        if (!d_pilots || fit->evidence() > d_pilots->evidence())
            d_pilots = fit;
        auto readings = read_headers(fit, fit->motion != Motion::restless, Paths::likeliest);
        auto& best = by_motion[int(fit->motion)];
        if (!readings.empty() && (best.empty() || readings[0].score > best[0].score))
            best = std::move(readings);
        if (!best.empty() && fit->exact && best[0].flawless())
            break;
    }
    std::vector<Reading> all;
    for (auto& readings : by_motion)
        std::move(readings.begin(), readings.end(), std::back_inserter(all));
    rank(all);
    std::move(all.begin(), all.end(), std::back_inserter(d_readings));
    if (!d_readings.empty())
        d_pilots = d_readings[0].pilots;

    d_fits[int(d_pilots->motion)] = d_pilots;

    const float snr = d_pilots->snr();
    if (snr > least_magnitudes_snr)
        d_fallbacks.push_back({Motion::restless, false, Paths::one});
    if (d_pilots->motion == Motion::steady && snr > least_magnitudes_snr)
        d_fallbacks.push_back({Motion::steady, false, Paths::likeliest});
    if (snr > least_magnitudes_snr)
        d_fallbacks.insert(d_fallbacks.end(), {{Motion::fading, true, Paths::several, true},
                                               {Motion::fading, true, Paths::one},
                                               {Motion::fading, true, Paths::several}});
    if (snr > least_fading_snr)
        d_fallbacks.push_back({Motion::fading, true, Paths::likeliest});
}

bool Readings::has_tried(const Fallback& fallback) const
{
    return std::any_of(d_readings.begin(), d_readings.end(), [&](const Reading& one) {
        // Where the phases made sense, doing without them is only one more chance to err.
        if (!fallback.coherent && one.sure() && !one.stopped && one.symbols.followed_phase())
            return true;
        const auto [first, last] = one.symbols.track().delays();
        const bool paths =
            fallback.paths == Paths::likeliest || (fallback.paths == Paths::one) == (first == last);
        return one.sure_header && one.pilots->motion == fallback.motion && paths &&
               one.symbols.style().coherent == (fallback.coherent && d_tuning.coherent);
    });
}

std::vector<Reading> Readings::read_headers(const std::shared_ptr<const PilotFit>& pilots,
                                            bool coherent, Paths paths) const
{
    if (!pilots->plausible())
        return {};
    coherent &= d_tuning.coherent;
    const PilotTrack start = track_pilots(d_reader, *pilots, paths);
    auto readings = read_header(pilots, start, {Timing::chip, coherent}, d_tuning);
    rank(readings);
    if (coherent && (readings.empty() || !readings[0].flawless()))
        for (auto& reading : read_header(pilots, start, {Timing::textbook, true}, d_tuning))
            readings.push_back(std::move(reading));
    rank(readings);
    while (!readings.empty() && readings.back().score < readings[0].score - rival_margin)
        readings.pop_back();
    return readings;
}

bool Readings::worth_falling_back() const
{
    const auto sure = [](const Reading& one) { return one.sure(); };
    const auto held = [](const Reading& one) { return one.sure() && one.symbols.held(); };
    return std::any_of(d_readings.begin(), d_readings.end(), sure)
               ? std::none_of(d_readings.begin(), d_readings.end(), held)
               : d_pilots->probable() && d_pilots->evidence() > headless_evidence;
}

Reading* Readings::at(std::size_t rank)
{
    for (; rank >= d_readings.size() && !d_fallbacks.empty() && worth_falling_back();
         d_fallbacks.pop_back()) {
        const auto [motion, coherent, paths, slid] = d_fallbacks.back();
        if (!slid && has_tried(d_fallbacks.back()))
            continue;
        auto& pilots = d_fits[int(motion)];
        if (!pilots)
            pilots = std::make_shared<const PilotFit>(
                fit_pilots(d_reader, d_pilots->tracker.alignment(), motion));
        if (slid && pilots->rival_slide == 0)
            continue;
        for (auto& reading : read_headers(slid ? rival_of(*pilots) : pilots, coherent, paths))
            d_readings.push_back(std::move(reading));
    }
    return rank < d_readings.size() ? &d_readings[rank] : nullptr;
}

double Readings::read_until() const
{
    double end = d_pilots->tracker.alignment().position((2.25 + 8) * d_reader.chips());
    for (const auto& reading : d_readings)
        end = std::max(end, reading.end_of(reading.count()));
    return end;
}

} // namespace lorakit
