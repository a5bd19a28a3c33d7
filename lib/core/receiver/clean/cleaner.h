// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/clean/bursts.h"
#include "receiver/clean/carriers.h"
#include "receiver/clean/narrow.h"

namespace lorakit {

// Takes what is not LoRa out of a channel's newest samples: steady tones, clicks, narrow signals
// and bursts, in that order.
class Cleaner {
public:
    static constexpr int step = 512; // samples

    explicit Cleaner(int antennas);

    // The histories have grown by one step. If that made it change samples that had counted as
    // clean, it returns the first of them; if not, at least clean_until().
    std::int64_t clean(Histories& histories);

    std::int64_t clean_until() const { return d_clean_until; }

private:
    std::vector<CarrierRemover> d_carriers;
    NarrowSuppressor d_narrow;
    BurstSuppressor d_bursts;
    std::int64_t d_clean_until = 0;
};

} // namespace lorakit
