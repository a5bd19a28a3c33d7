// SPDX-License-Identifier: GPL-3.0-or-later
// A libFuzzer target for the SPC and Hamming stages. scripts/fuzz builds and runs it.
#include "lorakit/soft_frame.h"

#include <fuzzer/FuzzedDataProvider.h>

#include <cstdlib>
#include <stdexcept>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    using namespace lorakit;
    FuzzedDataProvider input(data, size);
    SoftFrame soft;
    soft.frame.sf = input.ConsumeIntegralInRange(4, 9);
    soft.frame.cr = input.ConsumeIntegralInRange(0, 5);
    soft.frame.implicit = input.ConsumeBool();
    soft.frame.ldro = input.ConsumeBool();
    soft.length = input.ConsumeIntegralInRange(-1, 24);
    soft.has_crc = input.ConsumeBool();
    soft.sx127x = input.ConsumeBool();
    const auto spc = SpcDecoder(input.ConsumeIntegralInRange(0, 2));
    const auto hamming = HammingDecoder(input.ConsumeIntegralInRange(0, 2));
    const float scale = input.PickValueInArray({0.0f, 1e-30f, 0.1f, 1.0f, 1e6f, 1e12f, 1e37f});
    soft.likelihoods.assign(input.ConsumeIntegralInRange(0, 150) << soft.frame.sf,
                            scale * input.ConsumeIntegral<std::int8_t>());
    for (std::size_t at = 0; input.remaining_bytes() && !soft.likelihoods.empty();) {
        at = (at + input.ConsumeIntegral<std::uint8_t>()) % soft.likelihoods.size();
        soft.likelihoods[at] = scale * input.ConsumeIntegral<std::int8_t>();
    }
    try {
        decode_spc(soft, spc);
        const Frame frame = decode_hamming(soft, hamming, 5);
        if (int(frame.payload.size()) != soft.length ||
            !(frame.confidence >= 0 && frame.confidence <= 1))
            std::abort();
    } catch (const std::invalid_argument&) {
    }
    return 0;
}
