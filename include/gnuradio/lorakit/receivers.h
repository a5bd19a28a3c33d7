// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/lorakit/api.h>
#include <lorakit/receiver.h>

// Both blocks have an input for each antenna. They allow for the gaps that rx_time tags reveal, and
// report what is still under way when an input ends. Where an rx_freq tag has a new value, the
// handler of the port "cmd" gets the dictionary {rx_freq, sample}, and may call update().
//
// Any thread may call update(), which acts as ::lorakit::Receiver::update does. Without settings
// the block hears nothing, but keeps time.
namespace gr::lorakit {

// The whole receiver: IQ in, payload PDUs out on the port "frames". If the port "soft_frames" is
// connected, it gives each frame's likelihoods, with `payload` and `crc` in the metadata.
class LORAKIT_BLOCKS_API frame_receiver : virtual public gr::block {
public:
    using sptr = std::shared_ptr<frame_receiver>;
    static sptr make(const ::lorakit::ReceiverSettings& settings);
    virtual void update(const std::optional<::lorakit::ReceiverSettings>& settings) = 0;
    virtual ::lorakit::Statistics statistics() const = 0;
};

// The first stage alone: IQ in, PDUs of symbol likelihoods out on the port "soft_frames".
class LORAKIT_BLOCKS_API frame_demodulator : virtual public gr::block {
public:
    using sptr = std::shared_ptr<frame_demodulator>;
    static sptr make(const ::lorakit::ReceiverSettings& settings);
    virtual void update(const std::optional<::lorakit::ReceiverSettings>& settings) = 0;
    virtual ::lorakit::Statistics statistics() const = 0;
};

} // namespace gr::lorakit
