// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lorakit/frame.h"

namespace lorakit {

// A demodulated frame, as it passes from stage to stage.
struct SoftFrame {
    Frame frame;    // all that was measured; the payload, crc and confidence are not yet set
    int length = 0; // payload bytes
    bool has_crc = true;
    bool sx127x = false; // see TransmitterSettings

    // A row of 2^sf values for each data symbol. Value s is the log of how much likelier the
    // row's samples are if shift s was sent than if nothing was. Rows past the frame's own are
    // where an SPC block would lie.
    std::vector<float> likelihoods;

    // The channel's gain at each row, on the strongest path and antenna, with the carrier taken
    // out. For looking at: no decoder reads it, and it may be empty.
    std::vector<Sample> gains = {};

    // A signal that is not LoRa was suppressed over these symbols, so the decoders are more wary.
    bool cleaned = false;
};

enum class SpcDecoder {
    none,    // drop the parity block unread
    erasure, // Elshabrawy and Robert's list: one erasure at each position
    soft     // every symbol's whole distribution
};

enum class HammingDecoder {
    hard, // syndrome decoding of hard decisions
    spa,  // sum-product on bit likelihoods
    joint // whole interleaver blocks from symbol likelihoods, and a list checked by the CRC
};

const char* name(SpcDecoder decoder);
const char* name(HammingDecoder decoder);
SpcDecoder parse_spc_decoder(const std::string& word);
HammingDecoder parse_hamming_decoder(const std::string& word);

// Both stages throw std::invalid_argument if the fields are out of range or rows are missing.

// If the signal shows a parity block, folds it into the other rows and sets frame.spc. Either
// way only the frame's own rows are left.
void decode_spc(SoftFrame& soft, SpcDecoder decoder);

// `iterations` limits sum-product decoding. Rows past the frame's own are ignored.
Frame decode_hamming(const SoftFrame& soft, HammingDecoder decoder, int iterations = 50);

} // namespace lorakit
