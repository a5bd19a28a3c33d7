// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/signal/chip_reader.h"
#include "receiver/signal/hermitian.h"

namespace lorakit {

// Mixtures of the antennas whose noises are equal and unrelated. Whatever is common to the antennas
// ends up in one of them, which is then turned down. A dead antenna has none.
struct WhiteBeams {
    std::vector<Beam> beams;
    std::vector<Beam> responses; // what a unit signal in each beam is at the antennas

    // At the antennas, of a signal that has these gains in the beams.
    Beam at_antennas(const Sample* gains) const;
};

// `covariance` is that of a chip.
WhiteBeams whiten(const Hermitian& covariance);

// Adds that of `chips` samples of each stream, which lie one after another.
void add_covariance(const Sample* streams, int chips, double weight, Hermitian& covariance);

// The weights of white beams that keep a signal with these gains and reject the rest of what the
// streams hold. `doubt` is the variance of the gains; it keeps the signal from nulling itself.
Beam reject_others(const Sample* streams, std::size_t count, int chips, const Sample* gains,
                   float doubt);

} // namespace lorakit
