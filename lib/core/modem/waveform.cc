// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/waveform.h"

#include "lorakit/chirp.h"

#include <cmath>

namespace lorakit {

double Chirp::turns(int sf, double t) const
{
    return phase + chirp_turns(sf, falling ? Direction::down : Direction::up, shift, t);
}

Chirp ChirpGrid::chirp(int index, int symbol) const
{
    const int chips = 1 << sf, quarter = chips / 4 - lag();
    if (index < 0)
        return {index * chips, chips, index > last_preamble ? symbol : 0, false, 0};
    if (index < first_symbol)
        return {index * chips, index < 2 ? chips : quarter, 0, true, 0};
    return {(index - 1) * chips + quarter, chips, (symbol - lag()) & (chips - 1), false,
            chirp_turns(sf, Direction::down, 0, quarter)};
}

int ChirpGrid::index_at(double chip) const
{
    const int chips = 1 << sf, data_start = chirp(first_symbol).start;
    if (chip < data_start)
        return int(std::floor(chip / chips));
    return first_symbol + int((chip - data_start) / chips);
}

} // namespace lorakit
