// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/editor.h"

#include <cmath>

namespace lorakit {
namespace {

constexpr std::size_t most_recent = 512, most_rejections = 1000;

// What a frame leaves after subtraction, or puts into other channels and its mirror image, is at
// least this far under it. In dB.
constexpr double copy_margin = 12, in_step_margin = 20, leakage_margin = 25;

Reason relation(const Frame& frame, bool good, const Frame& earlier)
{
    if (frame.time > earlier.time + earlier.duration || earlier.time > frame.time + frame.duration)
        return Reason::none;
    const double under = earlier.power - frame.power;
    const double symbol = (1 << frame.sf) / frame.bw;
    const bool together =
        frame.sf == earlier.sf &&
        (std::abs(frame.time - earlier.time) < 4 * symbol ||
         std::abs(frame.time + frame.duration - earlier.time - earlier.duration) < symbol / 2);
    const double apart = std::abs(frame.frequency + frame.cfo - earlier.frequency - earlier.cfo);
    const bool overlapping = frame.frequency != earlier.frequency && apart < 1.1 * frame.bw;
    if (together && std::abs(frame.time - earlier.time) < 3 / frame.bw && under > in_step_margin)
        return Reason::leakage; // a harmonic, from clipping
    if (good) {
        if (!together || frame.payload != earlier.payload || earlier.crc == Crc::bad)
            return Reason::none;
        if (apart < frame.bw / 64 && frame.direction == earlier.direction)
            return Reason::duplicate;
        return under > copy_margin || (overlapping && std::abs(under) > 3) ? Reason::leakage
                                                                           : Reason::none;
    }

    const bool copy = together && (under > copy_margin || overlapping);
    return copy || under > leakage_margin ? Reason::leakage : Reason::none;
}

} // namespace

Reason Editor::echo_of_earlier(const Sighting& sighting) const
{
    const bool good = sighting.frame.crc != Crc::bad;
    for (const auto& earlier : d_recent)
        if (const Reason reason = relation(sighting.frame, good, earlier); reason != Reason::none)
            return reason;
    return Reason::none;
}

bool Editor::accepts(const Sighting& sighting)
{
    if (const Reason echo = echo_of_earlier(sighting); echo != Reason::none) {
        d_counters.count(echo);
        return false;
    }
    d_recent.push_back(sighting.frame);
    if (d_recent.size() > most_recent)
        d_recent.pop_front();
    if (sighting.reason != Reason::none) {
        d_counters.count(sighting.reason);
        d_rejections.push_back({reason_names[std::size_t(sighting.reason)], sighting.frame});
        if (d_rejections.size() > most_rejections)
            d_rejections.pop_front();
    }
    const bool reported = sighting.reason != Reason::header && sighting.reason != Reason::sync_word;
    d_frames += reported;
    return reported;
}

std::vector<Rejection> Editor::take_rejections()
{
    std::vector<Rejection> taken(d_rejections.begin(), d_rejections.end());
    d_rejections.clear();
    return taken;
}

} // namespace lorakit
