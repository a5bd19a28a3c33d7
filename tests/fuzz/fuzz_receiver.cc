// SPDX-License-Identifier: GPL-3.0-or-later
// A libFuzzer target for the whole receiver. scripts/fuzz builds and runs it.
// Random samples would never get past the detector, so the input is a recipe for a scene.
#include "lorakit/receiver.h"
#include "lorakit/transmitter.h"

#include <fuzzer/FuzzedDataProvider.h>

#include <algorithm>
#include <cstdlib>
#include <random>
#include <type_traits>

namespace {

using namespace lorakit;
using Input = FuzzedDataProvider;

ReceiverSettings settings_from(Input& input)
{
    ReceiverSettings settings;
    settings.rate = input.PickValueInArray({125e3, 131e3, 250e3, 301'234.0});
    settings.threads = 1;
    for (int count = input.ConsumeIntegralInRange(1, 2); count > 0; --count)
        settings.channels.push_back(
            {(settings.rate - 125e3) / 256 * input.ConsumeIntegral<std::int8_t>(),
             input.PickValueInArray({125e3, 62.5e3}),
             {5, 6, 7}});
    if (input.ConsumeBool())
        settings.implicit = input.ConsumeIntegral<std::uint8_t>();
    settings.cr = input.ConsumeIntegralInRange(0, 4);
    settings.crc = input.ConsumeBool();
    settings.ldro = Ldro(input.ConsumeIntegralInRange(0, 2));
    return settings;
}

void add_frame(Input& input, double rate, Sample* samples, std::size_t count, float level)
{
    TransmitterSettings settings;
    settings.rate = rate * (1 + 1e-6 * input.ConsumeIntegral<std::uint8_t>());
    settings.offset = (rate - 125e3) / 256 * input.ConsumeIntegral<std::int8_t>();
    settings.sf = input.ConsumeIntegralInRange(5, 7);
    settings.cr = input.ConsumeIntegralInRange(0, 4);
    settings.direction = Direction(input.ConsumeBool());
    settings.crc = input.ConsumeBool();
    settings.spc = input.ConsumeBool();
    settings.implicit = input.ConsumeBool();
    std::vector<Sample> frame(count);
    Burst(Bytes(input.ConsumeIntegral<std::uint8_t>() / 8, 7), settings)
        .render(0, count, frame.data(), input.ConsumeIntegral<std::int8_t>() * 3.3);
    for (std::size_t n = 0; n < count; ++n)
        samples[n] += level * frame[n];
}

std::vector<Sample> scene_from(Input& input, double rate)
{
    std::vector<Sample> samples(20'000);
    std::minstd_rand random;
    for (int step = 0; step < 10 && input.remaining_bytes(); ++step) {
        const auto first = input.ConsumeIntegralInRange<std::size_t>(0, samples.size());
        const auto count = input.ConsumeIntegralInRange<std::size_t>(0, samples.size() - first);
        const float level = input.PickValueInArray<float>(
            {1, 1, 1, 0.7f, 3, 0.05f, 1e-3f, 0, 1e-14f, 1e-41f, 9e11f, NAN});
        Sample* part = samples.data() + first;
        const int kind = input.ConsumeIntegralInRange(0, 5);
        if (kind > 2)
            add_frame(input, rate, part, count, level);
        for (std::size_t n = 0; n < count && kind <= 2; ++n) {
            const Sample noise(float(random() % 256) / 64 - 2, float(random() % 256) / 64 - 2);
            part[n] = kind == 0   ? part[n] + level * noise
                      : kind == 1 ? part[n] + level
                                  : part[n] * level;
        }
    }
    return samples;
}

void check(const std::vector<Frame>& frames)
{
    for (const auto& frame : frames)
        visit_fields(frame, [](const char*, auto value) {
            if constexpr (std::is_floating_point_v<decltype(value)>)
                if (!std::isfinite(value))
                    std::abort();
        });
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    Input input(data, size);
    const auto settings = settings_from(input);
    const auto cut = input.ConsumeIntegralInRange<std::size_t>(0, 20'000);
    const auto gap = input.PickValueInArray<std::uint64_t>({0, 0, 1, 999, 1ull << 50});
    const auto samples = scene_from(input, settings.rate);
    Receiver receiver(settings);
    check(receiver.push(samples.data(), cut));
    check(receiver.skip(gap));
    check(receiver.push(samples.data() + cut, samples.size() - cut));
    check(receiver.flush());
    return 0;
}
