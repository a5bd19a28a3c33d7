// SPDX-License-Identifier: GPL-3.0-or-later
#include "lorakit/channel_model.h"
#include "lorakit/receiver.h"
#include "lorakit/transmitter.h"
#include "simulation/fast_random.h"
#include "simulation/link.h"

#include <algorithm>
#include <cmath>

namespace lorakit::simulation {
namespace {

constexpr int samples_per_chip = 2;
constexpr double largest_ppm = 20;
constexpr double largest_cfo_share = 0.1; // of the bandwidth
constexpr double symbols_before = 8;      // of noise alone, and up to one more
constexpr double symbols_after = 10;      // so that the place of an SPC block is heard

struct Transmission {
    Bytes payload;
    std::vector<Sample> samples;
};

TransmitterSettings transmitter_of(const LinkSettings& link)
{
    TransmitterSettings settings;
    settings.rate = samples_per_chip * link.bw;
    settings.bw = link.bw;
    settings.sf = link.sf;
    settings.cr = link.cr;
    settings.direction = link.direction;
    settings.spc = link.spc != SpcDecoder::none;
    return settings;
}

ReceiverSettings receiver_of(const LinkSettings& link)
{
    Channel channel{0, link.bw, {link.sf}, link.direction};
    // The receiver can only cancel an interferer that it listens for.
    if (link.sir && link.interferer_sf != link.sf)
        channel.sf.push_back(link.interferer_sf);
    if (link.sir && link.interferer_direction != link.direction)
        channel.direction = Direction::both;

    ReceiverSettings settings;
    settings.rate = samples_per_chip * link.bw;
    settings.channels = {channel};
    settings.coherent = link.coherent;
    settings.threads = 1;
    return settings;
}

ChannelModelSettings draw_channel(const LinkSettings& link, FastRandom& random)
{
    ChannelModelSettings settings;
    settings.rate = samples_per_chip * link.bw;
    settings.bw = link.bw;
    settings.snr = link.snr;
    settings.cfo = (2 * random.uniform() - 1) * largest_cfo_share * link.bw;
    settings.ppm = (2 * random.uniform() - 1) * largest_ppm;
    settings.seed = random.bits();
    const Sample carrier = random.phasor();
    const Path direct{0, carrier * float(std::sqrt(1 - link.echo))};
    const Path echo{1, carrier * float(std::sqrt(link.echo))};
    settings.paths = link.echo > 0 ? std::vector{direct, echo} : std::vector{direct};
    if (link.sir) {
        Interferer& interferer = settings.interferers.emplace_back();
        interferer.sir = *link.sir;
        interferer.sf = link.interferer_sf;
        interferer.direction = link.interferer_direction;
    }
    return settings;
}

Transmission transmit(const LinkSettings& link, FastRandom& random)
{
    Transmission sent{Bytes(link.length), {}};
    for (std::uint8_t& byte : sent.payload)
        byte = std::uint8_t(random.below(256));
    const Burst burst(sent.payload, transmitter_of(link));
    const double symbol = samples_per_chip << link.sf;
    const double delay = (symbols_before + random.uniform()) * symbol;
    std::vector<Sample> clean(burst.sample_count() + std::size_t(delay + symbols_after * symbol));
    burst.render(0, clean.size(), clean.data(), delay);

    ChannelModel channel(draw_channel(link, random));
    channel.push(clean.data(), clean.size(), sent.samples);
    channel.flush(sent.samples);
    return sent;
}

// `finish` turns what the stage gives into a Frame.
template <class Stage, class Finish>
Tally count_lost(const LinkSettings& link, std::uint64_t seed, int trials, Finish finish)
{
    FastRandom random(seed);
    Stage stage(receiver_of(link));
    Tally tally;
    for (int trial = 0; trial < trials; ++trial) {
        const Transmission sent = transmit(link, random);
        const auto holds_payload = [&](auto heard) {
            return std::any_of(heard.begin(), heard.end(), [&](auto& item) {
                const Frame frame = finish(item);
                return frame.crc == Crc::ok && frame.payload == sent.payload;
            });
        };
        const bool early = holds_payload(stage.push(sent.samples.data(), sent.samples.size()));
        const bool late = holds_payload(stage.flush());
        const bool lost = !early && !late;
        tally.add(lost, lost);
    }
    return tally;
}

} // namespace

Tally simulate_frames(const LinkSettings& link, std::uint64_t seed, int trials)
{
    if (link.whole_receiver)
        return count_lost<Receiver>(link, seed, trials, [](const Frame& frame) { return frame; });
    return count_lost<Demodulator>(link, seed, trials, [&](SoftFrame& soft) {
        decode_spc(soft, link.spc);
        return decode_hamming(soft, link.decoder, link.iterations);
    });
}

} // namespace lorakit::simulation
