// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/lorakit/receivers.h>

#include "device_clock.h"
#include "pdus.h"
#include "scheduling.h"

#include <algorithm>
#include <mutex>

namespace gr::lorakit {
namespace {

core::Frame& frame_of(core::Frame& frame) { return frame; }
core::Frame& frame_of(core::SoftFrame& soft) { return soft.frame; }

// Feeds a stream to core::Receiver or core::Demodulator, and publishes what comes out.
template <class Interface, class Stage>
class receiving_block : public Interface {
public:
    receiving_block(const char* name, const char* port, const core::ReceiverSettings& settings)
        : gr::block(name, io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(0, 0, 0)),
          d_port(pmt::intern(port)), d_rate(settings.rate), d_stage(settings), d_clock(d_rate)
    {
        this->message_port_register_out(d_port);
        ask_for_a_long_buffer();
    }

    core::Statistics statistics() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_stage.statistics();
    }

    bool start() override
    {
        this->set_relative_rate(1, 1);
        return true;
    }

    bool stop() override
    {
        ask_for_a_long_buffer();
        return true;
    }

    // The scheduler never calls a sink whose input is empty, and a PDU sent from stop() is lost.
    // So one sample stays unread until the input closes, which earns a last call to flush in.
    void forecast(int, gr_vector_int& required) override
    {
        required[0] = input_closed(*this) ? 1 : 2;
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        const bool last = input_ends_after(*this, available[0]);
        const int count = last ? available[0] : available[0] - 1;
        if (this->nitems_read(0) != d_next_item)
            begin_new_stream();
        read(static_cast<const gr_complex*>(inputs[0]), count);
        if (last)
            run([&] { return d_stage.flush(); });
        this->consume_each(count);
        return 0;
    }

private:
    // Waking two threads for every few thousand samples would cost much of what receiving does.
    // Buffers are sized for the decimation of their readers, so pose as a decimator while stopped.
    void ask_for_a_long_buffer()
    {
        constexpr double seconds_for_each_call = 0.064;
        const double samples = std::clamp(d_rate * seconds_for_each_call, 1.0, 524288.0);
        this->set_relative_rate(1, std::uint64_t(samples));
    }

    // The flowgraph was started again or rewired. Frame times count from here.
    void begin_new_stream()
    {
        run([&] { return d_stage.flush(); });
        d_origin += d_position;
        d_position = 0;
        d_clock = DeviceClock(d_rate);
        d_next_item = this->nitems_read(0);
    }

    void read(const gr_complex* samples, int count)
    {
        const std::uint64_t first = d_next_item;
        const auto push_until = [&](std::uint64_t item) {
            run([&] { return d_stage.push(samples + (d_next_item - first), item - d_next_item); });
            d_position += item - d_next_item;
            d_next_item = item;
        };
        this->get_tags_in_range(d_tags, 0, first, first + count);
        std::stable_sort(d_tags.begin(), d_tags.end(),
                         [](const tag_t& a, const tag_t& b) { return a.offset < b.offset; });
        for (const tag_t& tag : d_tags) {
            if (tag.key == d_time_key) {
                push_until(tag.offset);
                note_time(tag.value);
            } else if (tag.key == d_rate_key && pmt::is_real(tag.value)) {
                check_rate(pmt::to_double(tag.value));
            }
        }
        push_until(first + count);
    }

    void note_time(const pmt::pmt_t& value)
    {
        std::int64_t lost = 0;
        try {
            lost = d_clock.note(d_position, read_device_time(value, "rx_time"));
        } catch (const std::invalid_argument& error) {
            this->d_logger->warn("ignored a tag: {:s}", error.what());
        }
        if (lost > 0) {
            run([&] { return d_stage.skip(lost); });
            d_position += lost;
        }
    }

    // A radio that cannot give the rate asked for gives another, and then nothing decodes.
    void check_rate(double radio_rate)
    {
        if (std::abs(radio_rate / d_rate - 1) > 1e-5 && radio_rate != d_reported_rate)
            this->d_logger->warn("the stream has {:.1f} samples a second, but rate is {:.1f}: "
                                 "set rate to what the radio gives",
                                 radio_rate, d_rate);
        d_reported_rate = radio_rate;
    }

    template <class Call>
    void run(Call call)
    {
        std::unique_lock lock(d_mutex);
        auto results = call();
        lock.unlock();
        for (auto& result : results)
            publish(result);
    }

    template <class Result>
    void publish(Result& result)
    {
        core::Frame& frame = frame_of(result);
        frame.sample -= d_origin;
        frame.time -= d_origin / d_rate;
        pmt::pmt_t metadata = pmt::make_dict();
        if (const auto time = d_clock.time_of(frame.time * d_rate))
            metadata = pmt::dict_add(metadata, d_time_key, to_pmt(*time));
        // Payloads are small, and a slow reader of them must not make a radio overflow.
        if constexpr (std::is_same_v<Result, core::SoftFrame>)
            wait_for_subscribers(*this, d_port, *this->d_logger);
        this->message_port_pub(d_port, to_pdu(result, metadata));
    }

    const pmt::pmt_t d_port;
    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    const pmt::pmt_t d_rate_key = pmt::intern("rx_rate");
    const double d_rate;
    mutable std::mutex d_mutex; // for statistics(), which other threads call
    Stage d_stage;
    DeviceClock d_clock;
    std::vector<tag_t> d_tags;
    std::uint64_t d_next_item = 0; // of the input buffer
    std::int64_t d_position = 0;   // in this stream, lost samples included
    std::int64_t d_origin = 0;     // the stage's count when this stream began
    double d_reported_rate = 0;
};

} // namespace

frame_receiver::sptr frame_receiver::make(const core::ReceiverSettings& settings)
{
    return gnuradio::make_block_sptr<receiving_block<frame_receiver, core::Receiver>>(
        "frame_receiver", "frames", settings);
}

frame_demodulator::sptr frame_demodulator::make(const core::ReceiverSettings& settings)
{
    return gnuradio::make_block_sptr<receiving_block<frame_demodulator, core::Demodulator>>(
        "frame_demodulator", "soft_frames", settings);
}

} // namespace gr::lorakit
