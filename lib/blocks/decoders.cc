// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/lorakit/decoders.h>

#include "command_port.h"
#include "pdus.h"
#include "scheduling.h"

#include <atomic>

namespace gr::lorakit {
namespace {

// Runs one stage of the core on each soft frame. `Result` is what the stage gives.
template <class Interface, class Result>
class decoding_block : public commanded<Interface> {
public:
    bool start() override
    {
        forget_done_notices(*this);
        return true;
    }

protected:
    explicit decoding_block(const char* output) : d_output(pmt::intern(output))
    {
        const pmt::pmt_t input = pmt::intern("soft_frames");
        this->message_port_register_in(input);
        this->message_port_register_out(d_output);
        this->set_msg_handler(input, [this](const pmt::pmt_t& pdu) { handle(pdu); });
    }

private:
    virtual Result decode(core::SoftFrame soft) const = 0;

    void handle(const pmt::pmt_t& pdu)
    {
        this->obey_commands();
        try {
            const Result result = decode(read_soft_frame(pdu));
            if constexpr (std::is_same_v<Result, core::SoftFrame>)
                wait_for_subscribers(*this, d_output, *this->d_logger);
            this->message_port_pub(d_output, to_pdu(result, pmt::car(pdu)));
        } catch (const std::logic_error& error) {
            this->d_logger->warn("dropped a message: {:s}", error.what());
        }
    }

    const pmt::pmt_t d_output;
};

class spc_decoder_impl : public decoding_block<spc_decoder, core::SoftFrame> {
public:
    explicit spc_decoder_impl(core::SpcDecoder decoder)
        : gr::block("spc_decoder", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          decoding_block("soft_frames"), d_decoder(decoder)
    {
    }

    void update(core::SpcDecoder decoder) override { d_decoder = decoder; }

private:
    core::SoftFrame decode(core::SoftFrame soft) const override
    {
        core::decode_spc(soft, d_decoder);
        return soft;
    }

    std::atomic<core::SpcDecoder> d_decoder;
};

class hamming_decoder_impl : public decoding_block<hamming_decoder, core::Frame> {
public:
    hamming_decoder_impl(core::HammingDecoder decoder, int iterations)
        : gr::block("hamming_decoder", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          decoding_block("frames")
    {
        update(decoder, iterations);
    }

    void update(core::HammingDecoder decoder, int iterations) final
    {
        if (iterations < 1 || iterations > 1000)
            throw std::invalid_argument("iterations must be from 1 to 1000");
        d_decoder = decoder;
        d_iterations = iterations;
    }

private:
    core::Frame decode(core::SoftFrame soft) const override
    {
        return core::decode_hamming(soft, d_decoder, d_iterations);
    }

    std::atomic<core::HammingDecoder> d_decoder;
    std::atomic<int> d_iterations;
};

} // namespace

spc_decoder::sptr spc_decoder::make(core::SpcDecoder decoder)
{
    return gnuradio::make_block_sptr<spc_decoder_impl>(decoder);
}

hamming_decoder::sptr hamming_decoder::make(core::HammingDecoder decoder, int iterations)
{
    return gnuradio::make_block_sptr<hamming_decoder_impl>(decoder, iterations);
}

} // namespace gr::lorakit
