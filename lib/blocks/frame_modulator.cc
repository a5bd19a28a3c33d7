// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/lorakit/frame_modulator.h>

#include "pdus.h"
#include "scheduling.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <deque>
#include <thread>

namespace gr::lorakit {
namespace {

// The scheduler runs the message handler and work() on one thread, so they need no lock.
class frame_modulator_impl : public frame_modulator {
public:
    frame_modulator_impl(const core::TransmitterSettings& settings, bool burst, double gap,
                         int backlog)
        : gr::sync_block("frame_modulator", io_signature::make(0, 0, 0),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          d_settings(settings), d_burst(burst), d_gap_samples(std::llround(gap * settings.rate)),
          d_backlog(backlog)
    {
        const pmt::pmt_t port = pmt::intern("payloads");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) { enqueue(message); });
    }

    std::uint64_t dropped() const override { return d_wrong + d_overflowed; }

    bool start() override
    {
        forget_done_notices(*this);
        if (nitems_written(0) == 0) // a new run: the frame that was cut starts over
            d_sent_samples = 0;
        return true;
    }

    int work(int space, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        auto* samples = static_cast<gr_complex*>(outputs[0]);
        if (!d_queue.empty())
            return send(samples, space);
        if (finished()) // the block that feeds us has
            return WORK_DONE;
        return d_burst ? 0 : idle(samples, space);
    }

private:
    void enqueue(const pmt::pmt_t& message)
    {
        if (d_queue.size() >= d_backlog) {
            const std::uint64_t count = ++d_overflowed;
            if ((count & (count - 1)) == 0) // at powers of two, or the log would flood too
                d_logger->warn("dropped {:d} payloads so far, past the backlog of {:d}: send more "
                               "slowly or raise backlog",
                               count, d_backlog);
            return;
        }
        try {
            d_queue.push_back(read_transmission(message, d_settings));
        } catch (const std::logic_error& error) {
            ++d_wrong;
            d_logger->warn("dropped a message: {:s}", error.what());
        }
    }

    int send(gr_complex* samples, int space)
    {
        const Transmission& frame = d_queue.front();
        const std::int64_t length = frame.burst.sample_count() + d_gap_samples;
        const int count = std::min<std::int64_t>(space, length - d_sent_samples);
        const auto tag = [this](int index, const char* key, const pmt::pmt_t& value) {
            add_item_tag(0, nitems_written(0) + index, pmt::intern(key), value);
        };
        if (d_sent_samples == 0) {
            tag(0, "tx_sob", pmt::PMT_T);
            tag(0, "packet_len", pmt::from_long(length));
            if (!pmt::is_null(frame.tx_time))
                tag(0, "tx_time", frame.tx_time);
        }
        frame.burst.render(d_sent_samples, count, samples);
        d_sent_samples += count;
        if (d_sent_samples == length) {
            tag(count - 1, "tx_eob", pmt::PMT_T);
            d_queue.pop_front();
            d_sent_samples = 0;
        }
        return count;
    }

    // Unpaced, a flowgraph without a throttle would bury its frames in hours of zeros. A radio
    // or a throttle takes samples far more slowly than this, and never meets the limit.
    int idle(gr_complex* samples, int space)
    {
        using namespace std::chrono;
        constexpr double times_real_time = 10;
        constexpr double longest_seconds = 0.05;
        const auto now = steady_clock::now();
        if (d_idle_until > now + milliseconds(1))
            std::this_thread::sleep_until(d_idle_until);

        const int count = std::min<double>(space, std::ceil(longest_seconds * d_settings.rate));
        const duration<double> pause(count / d_settings.rate / times_real_time);
        d_idle_until = std::max(d_idle_until, now) + duration_cast<nanoseconds>(pause);
        std::fill_n(samples, count, gr_complex());
        return count;
    }

    const core::TransmitterSettings d_settings;
    const bool d_burst;
    const std::int64_t d_gap_samples;
    const std::size_t d_backlog;
    std::deque<Transmission> d_queue;
    std::int64_t d_sent_samples = 0; // of the first in the queue
    std::chrono::steady_clock::time_point d_idle_until;
    std::atomic<std::uint64_t> d_wrong = 0;
    std::atomic<std::uint64_t> d_overflowed = 0;
};

} // namespace

frame_modulator::sptr frame_modulator::make(const core::TransmitterSettings& settings, bool burst,
                                            double gap, int backlog)
{
    core::validate(settings);
    if (!(gap >= 0 && gap <= 3600))
        throw std::invalid_argument("gap must be from 0 to 3600 seconds");
    if (backlog < 1 || backlog > 1'000'000)
        throw std::invalid_argument("backlog must be from 1 to 1000000 frames");
    return gnuradio::make_block_sptr<frame_modulator_impl>(settings, burst, gap, backlog);
}

} // namespace gr::lorakit
