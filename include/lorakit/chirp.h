// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/frame.h"

#include <cstddef>
#include <memory>

namespace lorakit {

// The phase in turns, at chip time t in [0, 2^sf), of a chirp with the given shift.
// Down-chirp s is the conjugate of up-chirp (2^sf - s) mod 2^sf.
double chirp_turns(int sf, Direction direction, int shift, double t);

// Bare symbols at one sample a chip, with timing and carrier known: for error-rate work.
// Not safe to share between threads.
class ChirpModem {
public:
    ChirpModem(int sf, Direction direction);
    ~ChirpModem();

    std::size_t chips() const;

    // Writes chips() samples of unit amplitude. The shift is taken modulo chips().
    void modulate(int shift, Sample* samples) const;

    // Dechirps and transforms chips() samples. Clean symbol s gives chips() + 0j in bin s.
    void dechirp_fft(const Sample* samples, Sample* spectrum);

private:
    struct State;
    std::unique_ptr<State> d_state;
};

// The bin with the largest real part if coherent, else with the largest magnitude.
int decide_symbol(const Sample* spectrum, std::size_t bins, bool coherent);

// A row of SoftFrame::likelihoods in plain noise. `amplitude` is the height of the symbol's
// bin, whose phase must be zero if coherent, and `noise` the mean power of an empty bin.
void symbol_likelihoods(const Sample* spectrum, std::size_t bins, float amplitude, float noise,
                        bool coherent, float* likelihoods);

} // namespace lorakit
