// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace lorakit {

// A Kaiser-windowed sinc with unit gain. `cutoff` is in cycles a sample, and the output falls
// `centre` samples (any real number) after the first tap.
std::vector<float> low_pass(int tap_count, double cutoff, double centre, double kaiser_beta);

} // namespace lorakit
