// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/engine.h"

#include "dsp/kernels.h"
#include "dsp/vectors.h"

#include <algorithm>
#include <tuple>

namespace lorakit {
namespace {

// Channels hear of each other's frames after so many blocks, and threads meet at least as often.
constexpr std::size_t batch_blocks = 200;
constexpr float largest_sample = 1e12f;      // past this, sums of powers could overflow
constexpr double longest_filled_gap = 16384; // chips

ReceiverSettings completed(ReceiverSettings settings)
{
    validate(settings);
    if (settings.channels.empty())
        settings.channels.push_back({settings.center});
    return settings;
}

void add(Counters& sum, const Counters& part)
{
    sum.detections += part.detections;
    for (std::size_t n = 0; n < sum.reasons.size(); ++n)
        sum.reasons[n] += part.reasons[n];
    for (std::size_t n = 0; n < sum.seconds.size(); ++n)
        sum.seconds[n] += part.seconds[n];
}

} // namespace

Receiver::Engine::Engine(const ReceiverSettings& settings, bool demodulate_only)
    : d_settings(completed(settings)), d_demodulate_only(demodulate_only),
      d_channeliser(settings.rate, settings.center, d_settings.channels),
      d_pool(std::min(settings.threads ? settings.threads : usable_cores(),
                      int(d_settings.channels.size()))),
      d_jobs(batch_blocks), d_outputs(d_settings.channels.size())
{
    d_carry.reserve(d_channeliser.block_size());
}

void Receiver::Engine::start()
{
    for (const auto& channel : d_settings.channels) {
        const auto& output = d_channeliser.output(d_listeners.size());
        const ChannelPlace place{channel, d_settings.center + output.tuned - channel.frequency,
                                 std::int64_t(d_samples)};
        const auto beside = [&](const Channel& other) {
            return &other != &channel && neighbours(channel, other);
        };
        const bool hears_news =
            d_settings.cancel && !d_demodulate_only &&
            std::any_of(d_settings.channels.begin(), d_settings.channels.end(), beside);
        d_listeners.push_back(std::make_unique<Listener>(d_settings, place, output.oversampling,
                                                         hears_news, d_demodulate_only));
    }
    d_carry.assign(d_channeliser.lead(), 0);
    d_block = 0;
}

void Receiver::Engine::push(const Sample* samples, std::size_t count)
{
    if (count == 0)
        return;
    if (d_listeners.empty())
        start();
    feed(samples, count);
    d_samples += count;
}

// Positions here count from the start of the carry, which `samples` continues.
void Receiver::Engine::feed(const Sample* samples, std::size_t count)
{
    const std::size_t size = d_channeliser.block_size(), hop = d_channeliser.hop();
    const std::size_t carried = d_carry.size(), total = carried + count;
    std::size_t start = 0;
    while (start + size <= total) {
        const std::size_t blocks =
            std::min((total - start - size) / hop + 1, batch_blocks - d_block % batch_blocks);
        for (std::size_t channel = 0; channel < d_outputs.size(); ++channel)
            room_for(d_outputs[channel], blocks * d_channeliser.output(channel).block_size);
        d_pool.for_each(blocks,
                        [&](std::size_t slot) { channelise(samples, start + slot * hop, slot); });
        listen_to_all(blocks);
        start += blocks * hop;
        d_block += std::int64_t(blocks);
        collect();
        if (d_block % batch_blocks == 0)
            exchange_news();
    }
    d_carry.erase(d_carry.begin(), d_carry.begin() + std::min(start, carried));
    d_carry.insert(d_carry.end(), samples + (std::max(start, carried) - carried), samples + count);
}

void Receiver::Engine::channelise(const Sample* samples, std::size_t start, std::size_t slot)
{
    thread_local Samples scratch;
    BlockJob& job = d_jobs[slot];
    const StageTimer timer(job.counters, Stage::channelise);
    const std::size_t size = d_channeliser.block_size(), carried = d_carry.size();
    Sample *block = room_for(scratch, 2 * size), *spectrum = block + size;
    const auto copy = [&](std::size_t from, std::size_t to) {
        const std::size_t split = std::clamp(carried, start + from, start + to) - start;
        std::size_t invalid = 0;
        if (split > from)
            invalid += kernels().copy_valid(&d_carry[start + from], block + from, split - from,
                                            largest_sample);
        if (split < to)
            invalid += kernels().copy_valid(samples + (start + split - carried), block + split,
                                            to - split, largest_sample);
        return invalid;
    };
    job.invalid_samples += copy(0, d_channeliser.hop());
    copy(d_channeliser.hop(), size); // the next block counts these

    d_channeliser.transform(block, spectrum);
    for (std::size_t channel = 0; channel < d_outputs.size(); ++channel)
        d_channeliser.cut(spectrum, d_block + std::int64_t(slot), channel,
                          &d_outputs[channel][slot * d_channeliser.output(channel).block_size]);
}

// The busiest channels go first, so that the threads finish together.
void Receiver::Engine::listen_to_all(std::size_t blocks)
{
    d_queue.clear();
    for (std::size_t channel = 0; channel < d_listeners.size(); ++channel)
        d_queue.emplace_back(
            d_listeners[channel]->work_ahead(blocks * d_channeliser.output(channel).block_size),
            channel);
    std::sort(d_queue.begin(), d_queue.end(), std::greater());
    d_pool.for_each(d_queue.size(),
                    [&](std::size_t place) { listen(d_queue[place].second, blocks); });
}

void Receiver::Engine::listen(std::size_t channel, std::size_t blocks)
{
    Listener& listener = *d_listeners[channel];
    const std::size_t size = d_channeliser.output(channel).block_size;
    for (std::size_t slot = 0; slot < blocks; ++slot) {
        const std::size_t before = listener.sightings().size();
        listener.push(&d_outputs[channel][slot * size], size);
        for (std::size_t n = before; n < listener.sightings().size(); ++n)
            listener.sightings()[n].block = d_block + std::int64_t(slot);
    }
}

void Receiver::Engine::exchange_news()
{
    for (auto& listener : d_listeners)
        listener->tell(d_news);
    d_pool.for_each(d_listeners.size(),
                    [&](std::size_t channel) { d_listeners[channel]->hear(d_news); });
    d_news.clear();
    collect();
}

void Receiver::Engine::collect()
{
    std::vector<Sighting> sightings;
    for (auto& listener : d_listeners) {
        std::move(listener->sightings().begin(), listener->sightings().end(),
                  std::back_inserter(sightings));
        listener->sightings().clear();
    }
    if (sightings.empty())
        return;
    // Within a block the editor must see an original before its copies; users want time order.
    const auto rank = [](const Sighting& one) {
        return std::tuple(one.block, one.frame.crc == Crc::bad, -one.frame.power);
    };
    std::stable_sort(sightings.begin(), sightings.end(),
                     [&](const auto& a, const auto& b) { return rank(a) < rank(b); });
    const std::size_t before = d_accepted.size();
    for (auto& sighting : sightings)
        if (d_editor.accepts(sighting))
            d_accepted.push_back(std::move(sighting));
    std::stable_sort(d_accepted.begin() + before, d_accepted.end(),
                     [](const auto& a, const auto& b) {
                         return std::pair(a.block, a.frame.time) < std::pair(b.block, b.frame.time);
                     });
}

void Receiver::Engine::feed_silence(std::uint64_t count)
{
    const Samples silence(std::min<std::uint64_t>(count, 1 << 16));
    for (std::uint64_t done = 0; done < count; done += silence.size())
        feed(silence.data(), std::min<std::uint64_t>(count - done, silence.size()));
}

void Receiver::Engine::skip(std::uint64_t count)
{
    double narrowest = d_settings.rate;
    for (const auto& channel : d_settings.channels)
        narrowest = std::min(narrowest, channel.bw);
    if (double(count) > longest_filled_gap * d_settings.rate / narrowest)
        flush();
    else if (!d_listeners.empty())
        feed_silence(count);
    d_samples += count;
}

void Receiver::Engine::flush()
{
    if (d_listeners.empty())
        return;
    feed_silence(d_channeliser.block_size());
    d_pool.for_each(d_listeners.size(),
                    [&](std::size_t channel) { d_listeners[channel]->drain(); });
    collect();
    exchange_news();
    d_pool.for_each(d_listeners.size(),
                    [&](std::size_t channel) { d_listeners[channel]->finish(); });
    collect();
    for (auto& listener : d_listeners)
        add(d_retired, listener->counters());
    d_listeners.clear();
}

Statistics Receiver::Engine::statistics() const
{
    Statistics statistics;
    Counters sum = d_retired;
    add(sum, d_editor.counters());
    for (const auto& listener : d_listeners)
        add(sum, listener->counters());
    for (const auto& job : d_jobs) {
        add(sum, job.counters);
        statistics.invalid_samples += job.invalid_samples;
    }
    statistics.samples = d_samples;
    statistics.detections = sum.detections;
    statistics.frames = d_editor.frames();
    for (std::size_t n = 1; n < reason_names.size(); ++n)
        statistics.rejected[reason_names[n]] = sum.reasons[n];
    for (std::size_t n = 0; n < stage_names.size(); ++n)
        statistics.seconds[stage_names[n]] = sum.seconds[n];
    return statistics;
}

} // namespace lorakit
