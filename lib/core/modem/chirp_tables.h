// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

namespace lorakit {

// What dechirping at one spreading factor needs, made on first use and shared by all threads.
struct ChirpTables {
    explicit ChirpTables(int sf);

    int chips;
    Samples up, down; // shift 0. Each dechirps the other.
    Samples up_half;  // `up`, moving the spectrum down by half a bin
    Fft fft;
};

const ChirpTables& chirp_tables(int sf);

} // namespace lorakit
