// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pdus.h"

#include <deque>
#include <optional>

namespace gr::lorakit {

// Ties a stream's sample count to a radio's clock, from its rx_time tags.
class DeviceClock {
public:
    explicit DeviceClock(double rate) : d_rate(rate) {}

    // Notes that the sample after the first `sample` was taken at `time`, and returns how many
    // were lost before it. Later counts must include those.
    std::int64_t note(std::int64_t sample, const DeviceTime& time);

    // Nothing until a time has been noted. `sample` may have a fraction.
    std::optional<DeviceTime> time_of(double sample) const;

private:
    struct Mark {
        std::int64_t sample;
        DeviceTime time;
    };
    double d_rate;
    std::deque<Mark> d_marks; // older ones serve frames that began before the clock was set
};

} // namespace gr::lorakit
