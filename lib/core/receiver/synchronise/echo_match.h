// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/synchronise/pilots.h"

namespace lorakit {

// With echoes, the preamble's peak may be of one path and the delimiter's of another, which puts
// the carrier and the timing off by whole numbers. Only the right pair has all paths agree.
struct EchoMatch {
    double evidence = 0; // for the delimiter having the preamble's echoes
    int slide = 0;       // bins and chips by which it would have them better
};

// `ups` and `downs` are the sums of `up_count` preamble chirps and of the delimiter's two.
EchoMatch match_echoes(const ChipReader& reader, const Sample* ups, int up_count,
                       const Sample* downs, float noise);

} // namespace lorakit
