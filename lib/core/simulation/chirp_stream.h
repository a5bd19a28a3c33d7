// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/chirp.h"
#include "simulation/fast_random.h"
#include "simulation/link.h"

namespace lorakit::simulation {

// The interferer: endless random symbols, sampled from the continuous waveform once a chip.
class ChirpStream {
public:
    explicit ChirpStream(const LinkSettings& settings)
        : d_sf(settings.interferer_sf), d_direction(settings.interferer_direction),
          d_fractional(settings.fractional)
    {
    }

    // Draws a new time offset and phase.
    void restart(FastRandom& random)
    {
        d_chip = random.below(1 << d_sf);
        d_fraction = d_fractional ? random.uniform() : 0;
        d_turns = random.uniform();
        d_shift = random.below(1 << d_sf);
    }

    void add_to(std::vector<Sample>& samples, float amplitude, FastRandom& random)
    {
        for (Sample& sample : samples) {
            const double turns =
                d_turns + chirp_turns(d_sf, d_direction, d_shift, d_chip + d_fraction);
            sample += amplitude * spin(turns);
            if (++d_chip == 1 << d_sf) {
                d_chip = 0;
                d_shift = random.below(1 << d_sf);
            }
        }
    }

private:
    int d_sf;
    Direction d_direction;
    bool d_fractional;
    int d_chip = 0, d_shift = 0;
    double d_fraction = 0, d_turns = 0;
};

} // namespace lorakit::simulation
