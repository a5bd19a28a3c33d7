// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channeliser.h"

#include "dsp/maths.h"
#include "dsp/vectors.h"

namespace lorakit {
namespace {

// Sizes here are sixteenths of a transform. The filter's response must die away within one.
constexpr std::int64_t least_output = 40, most_exact_output = 100;

bool transforms_fast(std::int64_t size)
{
    for (const int factor : {2, 3, 5})
        while (size % factor == 0)
            size /= factor;
    return size == 1;
}

std::int64_t next_fast(double least)
{
    auto size = std::int64_t(std::ceil(least * (1 - 1e-10)));
    while (!transforms_fast(size))
        ++size;
    return size;
}

// Prefers a size that gives the narrowest channel exactly two samples a chip.
std::size_t choose_input_size(double rate, const std::vector<Channel>& channels)
{
    double decimation = 0;
    for (const auto& channel : channels)
        decimation = std::max(decimation, rate / (2 * channel.bw));
    const auto input_for = [&](std::int64_t output) -> std::int64_t {
        const double input = double(output) * decimation;
        const auto whole = std::llround(input);
        const bool exact = std::abs(input / double(whole) - 1) < 1e-10;
        return exact && transforms_fast(output) && transforms_fast(whole) ? whole : 0;
    };

    for (auto output = least_output; output <= most_exact_output; ++output)
        if (const auto input = input_for(output))
            return input;
    return std::size_t(1) << int(std::ceil(std::log2(least_output * decimation)));
}

// The filter's gain, at a frequency in bandwidths from the channel.
double gain(double frequency)
{
    constexpr double flat = 0.76, closed = 0.99;
    const double x = std::clamp((closed - std::abs(frequency)) / (closed - flat), 0.0, 1.0);
    return x - std::sin(2 * pi * x) / (2 * pi);
}

} // namespace

Channeliser::Channeliser(double rate, double center, const std::vector<Channel>& channels)
    : d_sixteenth(choose_input_size(rate, channels)), d_fft(int(block_size()))
{
    const double spacing = rate / double(block_size());
    for (const auto& channel : channels) {
        const double exact = double(d_sixteenth) * 2 * channel.bw / rate;
        const auto sixteenth = next_fast(exact);
        const double oversampling = double(sixteenth) / exact;
        const auto bin = std::llround((channel.frequency - center) / spacing);
        std::vector<float> gains;
        for (auto k = -8 * sixteenth; k < 8 * sixteenth; ++k)
            gains.push_back(float(gain(double(k) * spacing / channel.bw) / double(block_size())));
        const Output output{double(bin) * spacing, oversampling < 1 + 1e-9 ? 1 : oversampling,
                            std::size_t(14 * sixteenth)};
        d_cuts.push_back({output, bin, gains, Fft(int(gains.size()), Fft::inverse)});
    }
}

void Channeliser::cut(const Sample* spectrum, std::int64_t block, std::size_t channel,
                      Sample* out) const
{
    thread_local Samples bin_scratch, sample_scratch;
    const Cut& cut = d_cuts[channel];
    const auto size = std::int64_t(cut.gains.size()), input_size = std::int64_t(block_size());
    Sample *bins = room_for(bin_scratch, size), *samples = room_for(sample_scratch, size);

    // The input's spectrum is periodic. At one sample a chip that brings back what a carrier
    // offset has folded over the band's edge.
    for (std::int64_t done = 0; done < size;) {
        const auto from = (cut.bin - size / 2 + done + 4 * input_size) % input_size;
        const auto to = (done + size / 2) % size;
        const auto count = std::min({size - done, input_size - from, size - to});
        volk_32fc_32f_multiply_32fc(bins + to, spectrum + from, &cut.gains[done], unsigned(count));
        done += count;
    }
    cut.inverse(bins, samples);

    // The mixer's phase runs on from block to block.
    const Sample turn = spin(double(cut.bin % 16 * (1 - 14 * (block % 16))) / 16);
    samples += size / 16;
    for (std::size_t n = 0; n < cut.output.block_size; ++n)
        out[n] = samples[n] * turn;
}

} // namespace lorakit
