// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/tracks.h"

#include <algorithm>
#include <cmath>

namespace lorakit {
namespace {

using State = Track::State;

constexpr std::size_t most_tracks = 48;
constexpr int most_failures = 8;

// A real transmitter's spurs and a receiver's distortion stay behind when a frame is subtracted.
// They pass for chirps most easily over its preamble, where they repeat, and in step with it.
constexpr double residue_share = 3e-5, preamble_residue_share = 2e-4, in_step_share = 1e-2;

template <class Range, class Predicate>
bool any(const Range& range, Predicate predicate)
{
    return std::any_of(range.begin(), range.end(), predicate);
}

} // namespace

bool Tracks::know(const Detection& detection) const
{
    const auto explains = [&](const auto& known) {
        return known.fix.explains(detection.sf, detection.down, detection.start, -3, 8);
    };
    return any(d_reported, explains) || any(d_open, [&](const Track& track) {
               const bool beyond_doubt = track.state == State::waiting && track.evidence > 150;
               return (track.has_header || beyond_doubt) && explains(track);
           });
}

double Tracks::residue(const Detection& detection) const
{
    const double from = detection.start - (9 << detection.sf),
                 to = detection.start - (4 << detection.sf);
    double floor = 0;
    for (const auto& [fix, power, start, end, ghost] : d_reported)
        if (start < to && from < end)
            floor =
                std::max({floor, 2 * ghost,
                          power * (from < fix.origin ? preamble_residue_share : residue_share)});
    return floor;
}

Reason Tracks::add(Track track)
{
    const Fix& fix = track.fix;
    const auto same = [&](const auto& other) { return fix.near(other.fix, 0.5); };
    const auto twin = std::find_if(d_open.begin(), d_open.end(), same);
    if (twin != d_open.end() && !twin->has_header && !twin->subtracted &&
        track.evidence > twin->evidence + 3)
        d_open.erase(twin);
    else if (twin != d_open.end() || any(d_reported, same))
        return Reason::duplicate;
    for (auto& other : d_reported)
        if (fix.sf == other.fix.sf && std::abs(fix.origin - other.fix.origin) < 3 &&
            track.power < in_step_share * other.power) {
            other.ghost = std::max(other.ghost, track.power);
            return Reason::leakage;
        }
    d_open.push_back(std::move(track));
    if (d_open.size() <= most_tracks)
        return Reason::none;
    const auto worth = [](const Track& one) {
        return std::pair(one.state == State::decoded, one.power);
    };
    d_open.erase(
        std::min_element(d_open.begin(), d_open.end(),
                         [&](const Track& a, const Track& b) { return worth(a) < worth(b); }));
    return Reason::overload;
}

void Tracks::note_reported(const Track& track)
{
    d_reported.push_back({track.fix, track.power, track.start, track.end});
}

bool Tracks::covered(const Track& track) const
{
    return any(d_open, [&](const Track& other) {
        return other.state != State::failed && other.power > track.power && other.overlaps(track);
    });
}

bool Tracks::ready(const Track& track, double arrived) const
{
    return track.state == State::failed ? track.worth_retrying && !covered(track)
                                        : track.due <= arrived;
}

Track* Tracks::next_ready(double arrived)
{
    Track* strongest = nullptr;
    for (auto& track : d_open)
        if (ready(track, arrived) && (!strongest || track.power > strongest->power))
            strongest = &track;
    return strongest;
}

Track* Tracks::next_to_settle(double quiet, double lost)
{
    const auto rank = [](const Track& track) { return std::pair(!track.guessed, track.power); };
    Track* choice = nullptr;
    for (auto& track : d_open) {
        const auto pending = [&](const Track& other) {
            return other.overlaps(track) && (other.state != State::failed || other.worth_retrying);
        };
        const bool free = track.state == State::failed &&
                          (track.end < lost || (track.end < quiet && !any(d_open, pending)));
        if (free && (!choice || rank(track) > rank(*choice)))
            choice = &track;
    }
    return choice;
}

void Tracks::disturb(double from, double to, double snr, int sf, const Track* source)
{
    constexpr double harmless_snr = 0.05; // at another spreading factor, where it is just noise
    for (auto& track : d_open) {
        if (&track == source || !track.overlaps(from, to) ||
            (track.fix.sf != sf && snr < harmless_snr))
            continue;
        if (track.state == State::failed) {
            track.worth_retrying |= track.failures < most_failures;
        } else if (track.state == State::waiting && track.demodulator &&
                   from < track.demodulator->read_until()) {
            track.demodulator.reset();
            if (!track.has_header)
                track.due = 0;
        }
    }
}

void Tracks::drop_done()
{
    d_open.remove_if([](const Track& track) { return track.state == State::done; });
}

void Tracks::forget_before(double chip)
{
    const auto gone = [&](const Reported& frame) { return frame.end < chip; };
    d_reported.erase(std::remove_if(d_reported.begin(), d_reported.end(), gone), d_reported.end());
}

} // namespace lorakit
