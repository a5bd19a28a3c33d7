// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/signal/history.h"

#include <array>
#include <optional>

namespace lorakit {

// Turns down bursts that are far louder than what comes before and after them, and are not chirps.
// Their samples are scaled by the power around over their own. That is the best weight for them in
// a symbol that they hit in part, and it loses nothing of one that they cover.
class BurstSuppressor {
public:
    // Works through the samples before `end`, and returns up to where it has finished with them.
    // It holds samples back only while a burst that is not LoRa lasts.
    std::int64_t clean(Histories& histories, std::int64_t end);

private:
    struct Burst {
        std::int64_t first;
        float before, peak; // energies of a block
        int quiet = 0;      // blocks since its end
    };

    void watch(float energy);
    void follow(Histories& histories, float energy);
    void remember(float energy);

    std::int64_t d_seen = 0;
    std::array<float, 4> d_recent{}; // the energies of the last blocks outside bursts
    std::optional<Burst> d_burst;
};

} // namespace lorakit
