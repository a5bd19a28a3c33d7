// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/block_decoder.h"
#include "coding/frame_search.h"
#include "coding/spc.h"
#include "lorakit/soft_frame.h"
#include "settings/checks.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace lorakit {
namespace {

void check_finite(const std::vector<float>& likelihoods)
{
    for (const float value : likelihoods)
        if (!(std::abs(value) < 1e15f))
            throw std::invalid_argument("likelihoods must be finite and under 1e15, not " +
                                        show(value));
}

// The papers' decoders take each block alone, and check the CRC at the end.
Decoded decode_blocks(const Layout& layout, const float* likelihoods, HammingDecoder decoder,
                      int iterations)
{
    const CrcCheck crc(layout);
    std::uint16_t syndrome = 0;
    Decoded decoded;
    for (int block = 0; block < layout.block_count(); ++block) {
        const auto shape = layout.shape(block);
        const auto nibbles = decode_block(
            shape, likelihoods + (layout.first_symbol(block) << layout.sf), decoder, iterations);
        syndrome ^= crc.syndrome(block, nibbles);
        decoded.nibbles.insert(decoded.nibbles.end(), nibbles.begin(),
                               nibbles.begin() + shape.rows);
    }
    if (syndrome == 0)
        decoded.verdict = layout.header.has_crc ? Crc::ok : Crc::none;
    return decoded;
}

} // namespace

void decode_spc(SoftFrame& soft, SpcDecoder decoder)
{
    const Layout layout = layout_of(soft);
    check_finite(soft.likelihoods);
    const int parity_symbols = layout.spc_symbol_count(), blocks = layout.block_count() - 1;
    const int rows = int(soft.likelihoods.size() >> layout.sf);
    if (parity_symbols && rows >= layout.symbol_count() + parity_symbols) {
        float* further = &soft.likelihoods[layout.first_symbol(1) << layout.sf];
        if (spc_present(layout.shape(1), further, blocks)) {
            apply_spc(layout.shape(1), further, blocks, decoder);
            if (!soft.frame.spc && soft.frame.bw > 0)
                soft.frame.duration += (parity_symbols << layout.sf) / soft.frame.bw;
            soft.frame.spc = true;
        }
    }
    soft.likelihoods.resize(layout.symbol_count() << layout.sf);
}

Frame decode_hamming(const SoftFrame& soft, HammingDecoder decoder, int iterations)
{
    const Layout layout = layout_of(soft);
    check_finite(soft.likelihoods);
    check_range("iterations", iterations, 0, 10000);
    const Decoded joint =
        search_frame(layout, soft.likelihoods.data(), soft.frame.spc, soft.cleaned);
    const Decoded decoded =
        decoder == HammingDecoder::joint
            ? joint
            : decode_blocks(layout, soft.likelihoods.data(), decoder, iterations);
    Frame frame = soft.frame;
    frame.payload = payload_of(layout, decoded.nibbles);
    // Any decoder's payload is only as likely as the likelihoods make it, and a CRC that passes
    // does not change that. A payload that is not the likeliest has less than even odds.
    frame.confidence = frame.payload == payload_of(layout, joint.nibbles) ? joint.confidence : 0;
    frame.crc = frame.confidence > 0 && joint.verdict != Crc::bad ? decoded.verdict : Crc::bad;
    return frame;
}

} // namespace lorakit
