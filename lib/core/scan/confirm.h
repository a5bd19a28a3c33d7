// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scan/chirp_train.h"
#include "scan/delay_line.h"

namespace lorakit {

// Whether a train is a preamble, and not noise or a trace of some other signal: dechirped, it must
// give one sharp tone, symbol after symbol.
bool confirm(const ChirpTrain& train, const DelayLine& samples, double rate);

} // namespace lorakit
