// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/lorakit/api.h>
#include <lorakit/receiver.h>

// Both blocks allow for the gaps that rx_time tags reveal, and report what is still under way
// when their input ends.
namespace gr::lorakit {

// The whole receiver: IQ in, payload PDUs out on the port "frames".
class LORAKIT_BLOCKS_API frame_receiver : virtual public gr::block {
public:
    using sptr = std::shared_ptr<frame_receiver>;
    static sptr make(const ::lorakit::ReceiverSettings& settings);
    virtual ::lorakit::Statistics statistics() const = 0;
};

// The first stage alone: IQ in, PDUs of symbol likelihoods out on the port "soft_frames".
class LORAKIT_BLOCKS_API frame_demodulator : virtual public gr::block {
public:
    using sptr = std::shared_ptr<frame_demodulator>;
    static sptr make(const ::lorakit::ReceiverSettings& settings);
    virtual ::lorakit::Statistics statistics() const = 0;
};

} // namespace gr::lorakit
