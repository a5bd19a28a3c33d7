// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simulation/fast_random.h"
#include "simulation/link.h"

#include <array>

namespace lorakit::simulation {

// In units of the noise's rms.
struct Bin {
    int index;
    Sample value;
};

// Importance sampling for one symbol. Errors are rare because the noise must pull the wanted bin
// far down and push another up to meet it. So `share` of the symbols get noise that does this,
// and each outcome is weighted by how much likelier that made its noise. The estimate is unbiased
// however the pushes are chosen, and no weight exceeds 1 / (1 - share).
class NoiseTilt {
public:
    NoiseTilt(const LinkSettings& settings, double share);

    bool is_on() const { return d_share > 0; }

    // Zero forcing ties each bin to its neighbours, so that only the wanted one can be pushed.
    bool is_colored() const { return d_colored; }

    struct Outcome {
        std::array<Bin, 2> changes; // what was added to the noise
        double weight;
    };

    // `wanted` and its strongest `rival` are as they would be without noise.
    Outcome apply(std::vector<Sample>& noise, Bin wanted, Bin rival, FastRandom& random) const;

private:
    struct Push {
        double chance;
        double down, up; // means, for the wanted bin and the rival
        bool lifts;      // any one other bin is redrawn near the wanted one's level
    };

    std::array<Push, 4> pushes(double height, double rival_height) const;
    double level(Sample bin) const;
    double lift_floor(Sample wanted) const;
    Bin lift(const std::vector<Sample>& noise, int wanted, double floor, FastRandom& random) const;
    double lift_ratio(const std::vector<Sample>& noise, int wanted, double floor) const;

    double d_share;
    bool d_coherent, d_colored;
    double d_highest_empty; // about the level that the highest empty bin has anyway
};

} // namespace lorakit::simulation
