// SPDX-License-Identifier: GPL-3.0-or-later
#include "lorakit/receiver.h"

#include "receiver/engine.h"
#include "settings/checks.h"

#include <stdexcept>

namespace lorakit {
namespace {

void validate_channel(const ReceiverSettings& settings, const Channel& channel)
{
    check_band(settings.rate, channel.bw, settings.center, channel.frequency);
    if (channel.sf.empty())
        throw std::invalid_argument("sf must name at least one spreading factor, from 5 to 12");
    for (const int sf : channel.sf)
        check_range("sf", sf, min_sf, max_sf);
}

std::vector<Frame> frames_of(std::vector<Sighting> sightings)
{
    std::vector<Frame> frames;
    for (auto& sighting : sightings)
        frames.push_back(std::move(sighting.frame));
    return frames;
}

std::vector<SoftFrame> soft_frames_of(std::vector<Sighting> sightings)
{
    std::vector<SoftFrame> frames;
    for (auto& sighting : sightings)
        frames.push_back(std::move(*sighting.soft));
    return frames;
}

} // namespace

void validate(const ReceiverSettings& settings)
{
    check_range("the number of channels", double(settings.channels.size()), 0, max_channels);
    if (settings.channels.empty())
        validate_channel(settings, {settings.center});
    for (const auto& channel : settings.channels)
        validate_channel(settings, channel);
    check_range("sync_word", settings.sync_word.value_or(0), 0, 255);
    check_range("preamble", settings.preamble.value_or(8), 6, 65535);
    check_range("implicit", settings.implicit.value_or(0), 0, max_payload_bytes);
    check_range("cr", settings.cr, 0, 4);
    check_range("threads", settings.threads, 0, 1024);
}

Receiver::Receiver(const ReceiverSettings& settings)
    : d_engine(std::make_unique<Engine>(settings, false))
{
}

Receiver::~Receiver() = default;

std::vector<Frame> Receiver::push(const Sample* samples, std::size_t sample_count)
{
    d_engine->push(samples, sample_count);
    return frames_of(d_engine->take_sightings());
}

std::vector<Frame> Receiver::skip(std::uint64_t sample_count)
{
    d_engine->skip(sample_count);
    return frames_of(d_engine->take_sightings());
}

std::vector<Frame> Receiver::flush()
{
    d_engine->flush();
    return frames_of(d_engine->take_sightings());
}

std::vector<Rejection> Receiver::take_rejections() { return d_engine->take_rejections(); }

Statistics Receiver::statistics() const { return d_engine->statistics(); }

Demodulator::Demodulator(const ReceiverSettings& settings)
    : d_engine(std::make_unique<Receiver::Engine>(settings, true))
{
}

Demodulator::~Demodulator() = default;

std::vector<SoftFrame> Demodulator::push(const Sample* samples, std::size_t sample_count)
{
    d_engine->push(samples, sample_count);
    return soft_frames_of(d_engine->take_sightings());
}

std::vector<SoftFrame> Demodulator::skip(std::uint64_t sample_count)
{
    d_engine->skip(sample_count);
    return soft_frames_of(d_engine->take_sightings());
}

std::vector<SoftFrame> Demodulator::flush()
{
    d_engine->flush();
    return soft_frames_of(d_engine->take_sightings());
}

Statistics Demodulator::statistics() const { return d_engine->statistics(); }

} // namespace lorakit
