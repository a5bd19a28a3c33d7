// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/cancel/crosstalk.h"

#include "dsp/channeliser.h"
#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/vectors.h"

namespace lorakit {

bool neighbours(const Channel& a, const Channel& b)
{
    const double wide = std::max(a.bw, b.bw), narrow = std::min(a.bw, b.bw);
    return std::abs(a.frequency - b.frequency) < 1.25 * (a.bw + b.bw) && wide < 17 * narrow;
}

double crosstalk_snr(const Emission& emission, const Channel& channel)
{
    constexpr double carrier_slack = 0.1;
    const Channel& own = emission.place->channel;
    if (!neighbours(own, channel))
        return 0;
    // In the frame's bandwidths, from its middle.
    const double middle = std::abs(channel.frequency - own.frequency) / own.bw,
                 width = channel.bw / own.bw;
    const double near = middle - width / 2 - carrier_slack, far = middle + width / 2;
    if (near < 0.55)
        return emission.snr * std::clamp((0.55 - near) / width, 0.02, 1.0);
    const double density = square(1 / (2 * pi)) / ((square(near) - 0.25) * (square(far) - 0.25));
    return emission.snr * std::ldexp(2 * density, -emission.sf);
}

namespace {

// The frame, moved up by `shift` Hz, in a channel of this bandwidth.
bool subtract_shifted(const Emission& emission, double shift, double bw, History& history)
{
    const Channel& own = emission.place->channel;

    // The frame is drawn fast enough not to alias, and goes through this channel's own filter.
    const double oversampling =
        std::exp2(std::ceil(std::log2((std::abs(shift) + 2 * own.bw) / bw + 1)));
    const Channeliser filter(2 * bw * oversampling, 0, {{0, bw}});
    const auto count = std::int64_t(filter.output(0).block_size);
    const double spacing = own.bw / (2 * bw * oversampling); // the frame's chips a drawn sample
    const auto block_at = [&](double chip) {
        return std::int64_t(std::max(2 * chip * bw / own.bw, 0.0)) / count;
    };

    Samples drawn(filter.block_size()), spectrum(drawn.size()), model(count), heard(count);
    const auto draw = [&](std::int64_t block) {
        std::fill(drawn.begin(), drawn.end(), Sample());
        const double first = double(block) * double(filter.hop()) - double(filter.lead());
        emission.replica->add_to(first * spacing, spacing, shift / own.bw, drawn.data(),
                                 drawn.size());
        filter.transform(drawn.data(), spectrum.data());
        filter.cut(spectrum.data(), block, 0, model.data());
    };
    bool found = false;
    double match = 0, energy = 0;
    const auto first = std::max(block_at(emission.replica->start()), history.begin() / count);
    for (auto block = first; block <= block_at(emission.replica->end()); ++block) {
        draw(block);
        history.read(block * count, count, heard.data());
        for (int n = 0; n < count; ++n)
            if (heard[n] == 0.0f) // blanked
                model[n] = 0;
        // A real amplifier's splatter may differ, and this channel may have subtracted it itself.
        match = 0.9 * match + correlate(heard.data(), model.data(), count).real();
        energy = 0.9 * energy + kernels().energy(model.data(), count);
        if (match > energy / 2) {
            history.subtract(block * count, count, model.data());
            found = true;
        }
    }
    return found;
}

} // namespace

bool subtract_crosstalk(const Emission& emission, const ChannelPlace& place, History& history)
{
    const auto middle = [](const ChannelPlace& one) {
        return one.channel.frequency + one.mistuning;
    };
    return subtract_shifted(emission, middle(*emission.place) - middle(place), place.channel.bw,
                            history);
}

void subtract_images(const Emission& emission, double rate, History& history)
{
    const double bw = emission.place->channel.bw;
    if (rate < 1.4 * bw && emission.snr > 1)
        for (const double shift : {-rate, rate})
            subtract_shifted(emission, shift, bw, history);
}

} // namespace lorakit
