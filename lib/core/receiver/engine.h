// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channeliser.h"
#include "dsp/thread_pool.h"
#include "receiver/editor.h"

#include <utility>

namespace lorakit {

// Feeds the stream through the channeliser to the listeners, on several threads, and merges what
// they find in an order that does not depend on the threads.
class Receiver::Engine {
public:
    Engine(const ReceiverSettings& settings, bool demodulate_only);

    // Each adds to the accepted sightings.
    void push(const Sample* samples, std::size_t count);
    void skip(std::uint64_t count);
    void flush();

    std::vector<Sighting> take_sightings() { return std::exchange(d_accepted, {}); }
    std::vector<Rejection> take_rejections() { return d_editor.take_rejections(); }
    Statistics statistics() const;

private:
    struct BlockJob {
        Counters counters;
        std::uint64_t invalid_samples = 0;
    };

    void start();
    void feed(const Sample* samples, std::size_t count);
    void feed_silence(std::uint64_t count);
    void channelise(const Sample* samples, std::size_t start, std::size_t slot);
    void listen_to_all(std::size_t blocks);
    void listen(std::size_t channel, std::size_t blocks);
    void exchange_news();
    void collect();

    const ReceiverSettings d_settings;
    const bool d_demodulate_only;
    const Channeliser d_channeliser;
    ThreadPool d_pool;
    std::vector<BlockJob> d_jobs;                       // one for each block of a batch
    std::vector<Samples> d_outputs;                     // a batch for each channel
    std::vector<std::unique_ptr<Listener>> d_listeners; // none between a flush and the next samples
    std::vector<std::pair<double, std::size_t>> d_queue; // expected work, channel
    std::vector<Emission> d_news;
    Samples d_carry; // the input from the start of the next block on
    std::int64_t d_block = 0;
    std::uint64_t d_samples = 0;
    Counters d_retired; // of the listeners before the last flush
    Editor d_editor;
    std::vector<Sighting> d_accepted;
};

} // namespace lorakit
