// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/logger.h>

// What GNU Radio's scheduler does not do for a block.
namespace gr::lorakit {

// Whether the input will get no more items.
bool input_closed(const gr::block& block, int input = 0);

// Whether, besides, the `item_count` items given to this call of work are its last.
bool input_ends_after(const gr::block& block, int item_count, int input = 0);

// Message ports have no back-pressure, so this waits until each subscriber has fewer than
// `max_queued` messages waiting, or has finished, or the flowgraph is being stopped.
constexpr std::size_t max_queued = 4;
void wait_for_subscribers(gr::block& block, const pmt::pmt_t& port, gr::logger& logger);

// For start(). A "done" notice that came after the last run ended would end this one at once.
void forget_done_notices(gr::block& block);

} // namespace gr::lorakit
