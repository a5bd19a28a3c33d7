// SPDX-License-Identifier: GPL-3.0-or-later
#include "device_clock.h"

#include <algorithm>
#include <cmath>

namespace gr::lorakit {

std::int64_t DeviceClock::note(std::int64_t sample, const DeviceTime& time)
{
    // A step back, or a leap of more than this, means that somebody set the clock.
    constexpr double longest_gap_seconds = 3600;
    constexpr std::size_t max_marks = 1024;

    std::int64_t lost = 0;
    if (const auto expected = time_of(sample)) {
        const double late =
            double(time.seconds) - double(expected->seconds) + (time.fraction - expected->fraction);
        if (late > 0 && late <= longest_gap_seconds)
            lost = std::llround(late * d_rate);
    }
    d_marks.push_back({sample + lost, time});
    if (d_marks.size() > max_marks)
        d_marks.pop_front();
    return lost;
}

std::optional<DeviceTime> DeviceClock::time_of(double sample) const
{
    if (d_marks.empty())
        return std::nullopt;
    const auto mark = std::find_if(d_marks.rbegin(), d_marks.rend() - 1,
                                   [&](const Mark& one) { return one.sample <= sample; });
    const double part = mark->time.fraction + (sample - mark->sample) / d_rate;
    const double whole = mark->time.seconds + std::floor(part);
    if (whole < 0) // a frame that began before the clock did
        return DeviceTime{};
    return DeviceTime{std::uint64_t(whole), part - std::floor(part)};
}

} // namespace gr::lorakit
