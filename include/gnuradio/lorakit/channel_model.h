// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/lorakit/api.h>
#include <lorakit/channel_model.h>

namespace gr::lorakit {

// IQ through ::lorakit::ChannelModel, with an output for each antenna. Tags stay with their
// samples, and tx_sob begins a transmission.
class LORAKIT_BLOCKS_API channel_model : virtual public gr::block {
public:
    using sptr = std::shared_ptr<channel_model>;
    static sptr make(const ::lorakit::ChannelModelSettings& settings);

    // May be called from any thread while the flowgraph runs.
    virtual void update(const ::lorakit::ChannelModelSettings& settings) = 0;
};

} // namespace gr::lorakit
