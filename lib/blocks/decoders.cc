// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/lorakit/decoders.h>

#include "pdus.h"
#include "scheduling.h"

#include <functional>

namespace gr::lorakit {
namespace {

// Runs one stage of the core on each soft frame. `Result` is what the stage gives.
template <class Interface, class Result>
class decoding_block : public Interface {
public:
    using Stage = std::function<Result(core::SoftFrame)>;

    decoding_block(const char* name, const char* output, Stage stage)
        : gr::block(name, io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_output(pmt::intern(output)), d_stage(std::move(stage))
    {
        const pmt::pmt_t input = pmt::intern("soft_frames");
        this->message_port_register_in(input);
        this->message_port_register_out(d_output);
        this->set_msg_handler(input, [this](const pmt::pmt_t& pdu) { decode(pdu); });
    }

    bool start() override
    {
        forget_done_notices(*this);
        return true;
    }

private:
    void decode(const pmt::pmt_t& pdu)
    {
        try {
            const Result result = d_stage(read_soft_frame(pdu));
            if constexpr (std::is_same_v<Result, core::SoftFrame>)
                wait_for_subscribers(*this, d_output, *this->d_logger);
            this->message_port_pub(d_output, to_pdu(result, pmt::car(pdu)));
        } catch (const std::logic_error& error) {
            this->d_logger->warn("dropped a message: {:s}", error.what());
        }
    }

    const pmt::pmt_t d_output;
    const Stage d_stage;
};

} // namespace

spc_decoder::sptr spc_decoder::make(core::SpcDecoder decoder)
{
    return gnuradio::make_block_sptr<decoding_block<spc_decoder, core::SoftFrame>>(
        "spc_decoder", "soft_frames", [decoder](core::SoftFrame soft) {
            core::decode_spc(soft, decoder);
            return soft;
        });
}

hamming_decoder::sptr hamming_decoder::make(core::HammingDecoder decoder, int iterations)
{
    if (iterations < 1 || iterations > 1000)
        throw std::invalid_argument("iterations must be from 1 to 1000");
    return gnuradio::make_block_sptr<decoding_block<hamming_decoder, core::Frame>>(
        "hamming_decoder", "frames", [decoder, iterations](const core::SoftFrame& soft) {
            return core::decode_hamming(soft, decoder, iterations);
        });
}

} // namespace gr::lorakit
