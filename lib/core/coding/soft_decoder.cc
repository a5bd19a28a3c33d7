// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/soft_decoder.h"

#include "coding/spc.h"
#include "dsp/kernels.h"
#include "dsp/maths.h"

namespace lorakit {
namespace {

// In nats, over the glance.
constexpr double present_evidence = 2,
                 least_for_one = -4;    // for the symbols that the frame predicts
constexpr double absent_evidence = -10; // for any symbols

} // namespace

SoftVerdict decode_soft(const SoftFrame& soft)
{
    const Layout layout = layout_of(soft);
    const int own = layout.symbol_count(), parity = layout.spc_symbol_count();
    const int rows = int(soft.likelihoods.size() >> layout.sf);
    const auto row = [&](int symbol) {
        return &soft.likelihoods[std::size_t(symbol) << layout.sf];
    };
    const Decoded plain = search_frame(layout, row(0), false, soft.cleaned);
    if (!parity || rows < own + parity_glance)
        return {plain};

    if (plain.verdict != Crc::bad) {
        const auto predicted = parity_evidence(layout, plain, row(0), parity_glance);
        if (predicted[0] + predicted[1] > present_evidence &&
            std::min(predicted[0], predicted[1]) > least_for_one)
            return {plain, true};
        // A parity block that is there but says otherwise overrules a frame that is merely likely.
        if (plain.confidence > beyond_doubt)
            return {plain};
    }
    double any = 0;
    for (int symbol = own; symbol < own + parity_glance; ++symbol)
        any += log_sum_exp(row(symbol), std::size_t(1) << layout.sf) - layout.sf * ln2;
    if (any < absent_evidence || rows < own + parity)
        return {plain, false, any >= absent_evidence};
    if (!spc_present(layout.shape(1), row(layout.first_symbol(1)), layout.block_count() - 1))
        return {plain};
    return {search_frame_with_spc(layout, row(0)), true};
}

} // namespace lorakit
