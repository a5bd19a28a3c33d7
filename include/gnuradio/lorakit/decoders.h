// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/lorakit/api.h>
#include <lorakit/soft_frame.h>

// The stages that follow frame_demodulator. Both take its PDUs on the port "soft_frames", and
// pass on metadata that they do not know. Any thread may call update(), which acts from the next
// frame.
namespace gr::lorakit {

// Uses and removes the parity block. The output port is "soft_frames" too.
class LORAKIT_BLOCKS_API spc_decoder : virtual public gr::block {
public:
    using sptr = std::shared_ptr<spc_decoder>;
    static sptr make(::lorakit::SpcDecoder decoder);
    virtual void update(::lorakit::SpcDecoder decoder) = 0;
};

// Gives payload PDUs, with the CRC's verdict, on the port "frames".
class LORAKIT_BLOCKS_API hamming_decoder : virtual public gr::block {
public:
    using sptr = std::shared_ptr<hamming_decoder>;
    static sptr make(::lorakit::HammingDecoder decoder, int iterations);
    virtual void update(::lorakit::HammingDecoder decoder, int iterations) = 0;
};

} // namespace gr::lorakit
