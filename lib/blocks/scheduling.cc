// SPDX-License-Identifier: GPL-3.0-or-later
#include "scheduling.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <chrono>
#include <thread>

namespace gr::lorakit {
namespace {

bool is_congested(gr::block& subscriber, const pmt::pmt_t& port)
{
    const auto detail = subscriber.detail();
    const bool running = detail && !detail->done() && !subscriber.finished();
    return running && subscriber.nmsgs(port) >= max_queued;
}

} // namespace

bool input_closed(const gr::block& block, int input)
{
    const auto reader = block.detail()->input(input);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done();
}

bool input_ends_after(const gr::block& block, int item_count, int input)
{
    const auto reader = block.detail()->input(input);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() == item_count;
}

void wait_for_subscribers(gr::block& block, const pmt::pmt_t& port, gr::logger& logger)
{
    constexpr int patience_ms = 10'000;
    for (auto rest = block.message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const auto subscriber = cast_to_block_sptr(global_block_registry.block_lookup(caar(rest)));
        for (int waited_ms = 0; subscriber && is_congested(*subscriber, cdar(rest)); ++waited_ms) {
            if (boost::this_thread::interruption_requested())
                return;
            if (waited_ms == patience_ms)
                logger.warn("waiting for {:s}, which is not reading its messages",
                            subscriber->alias());
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
    }
}

void forget_done_notices(gr::block& block)
{
    while (block.delete_head_nowait(pmt::intern("system"))) {
    }
}

} // namespace gr::lorakit
