// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/clean/clicks.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/vectors.h"

namespace lorakit {

void blank_clicks(History& history, std::int64_t first, int count)
{
    constexpr int cell = click_lookahead / 2;
    constexpr float click = 14, flank = 4; // times the surrounding power
    thread_local Samples scratch;
    thread_local std::vector<float> levels;
    const int cells = count / cell + 4;
    Sample* samples = room_for(scratch, cells * cell);
    first -= click_lookahead;
    history.read(first, cells * cell, samples);
    levels.resize(cells);
    for (int index = 0; index < cells; ++index)
        levels[index] = kernels().energy(samples + index * cell, cell) / cell;

    for (int index = 2; index < cells - 2; ++index) {
        // The lower of two cells, because a click may spill into the next one.
        const float around = std::max(std::min(levels[index - 2], levels[index - 1]),
                                      std::min(levels[index + 1], levels[index + 2]));
        if (levels[index] < 1.3f * around ||
            kernels().peak_power(samples + index * cell, cell) <= click * around)
            continue;
        for (int n = index * cell; n < (index + 1) * cell; ++n)
            if (power_of(samples[n]) > flank * around)
                history.blank(first + n - 1, 3);
    }
}

} // namespace lorakit
