// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/channel_model.h"

namespace lorakit::channel {

// A burst that is not LoRa: FSK with a continuous phase, or on-off keying. It is used as a Burst
// is.
class KeyedBurst {
public:
    KeyedBurst(const Bytes& payload, const Interferer& interferer, double rate);

    double duration() const { return double(d_bits.size()) / d_interferer.baud; }
    void render(std::int64_t first, std::size_t count, Sample* out, double delay) const;

private:
    struct Bit {
        int sign;
        int earlier; // the sum of the signs before it
    };
    Interferer d_interferer;
    double d_rate;
    std::vector<Bit> d_bits;
};

// Hz from an FSK interferer's carrier to each of its tones.
inline double deviation_of(const Interferer& interferer)
{
    return interferer.deviation > 0 ? interferer.deviation : interferer.baud / 2;
}

} // namespace lorakit::channel
