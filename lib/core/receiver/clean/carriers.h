// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/signal/history.h"

namespace lorakit {

// Finds steady tones in a channel, a receiver's DC spike among them, and subtracts them. A
// dechirped tone would spread over every bin and add to the noise.
class CarrierRemover {
public:
    CarrierRemover();

    // Cleans the newest `count` samples. A newly found tone is taken out of older ones too, so
    // this returns the first sample that it changed.
    std::int64_t clean(History& history, int count);

    // Whether a history that ends here holds part of what the next search will read.
    static bool is_gathering(std::int64_t end);

private:
    struct Carrier {
        double frequency; // turns a sample
        double phase;     // turns, at the end of the history
        Sample gain;
        double gain_variance;
        float power_when_found;
    };

    void follow(Carrier& carrier, History& history, int count);
    bool find(History& history);

    std::vector<Carrier> d_carriers;
    Fft d_fft;
};

} // namespace lorakit
