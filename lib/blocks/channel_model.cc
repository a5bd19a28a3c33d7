// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/lorakit/channel_model.h>

#include "scheduling.h"

#include <algorithm>
#include <mutex>

namespace gr::lorakit {
namespace {

class channel_model_impl : public channel_model {
public:
    explicit channel_model_impl(const ::lorakit::ChannelModelSettings& settings)
        : gr::block("channel_model", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(settings.antennas, settings.antennas, sizeof(gr_complex))),
          d_model(settings)
    {
        set_tag_propagation_policy(TPP_CUSTOM);
    }

    void update(const ::lorakit::ChannelModelSettings& settings) override
    {
        const std::lock_guard lock(d_mutex);
        d_model.update(settings);
    }

    bool start() override
    {
        if (nitems_read(0) == 0) { // a new run, where leftovers would shift every symbol
            const std::lock_guard lock(d_mutex);
            d_model.flush(d_ready);
            d_ready.clear();
        }
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_ready.empty() && !input_closed(*this) ? 1 : 0;
    }

    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (d_ready.empty()) {
            const std::lock_guard lock(d_mutex);
            if (input_ends_after(*this, 0)) {
                d_model.flush(d_ready);
                if (d_ready.empty())
                    return WORK_DONE;
            } else {
                const int count = forward_tags(std::min(space, available[0]), outputs.size());
                d_model.push(static_cast<const gr_complex*>(inputs[0]), count, d_ready);
                consume_each(count);
            }
        }
        const std::size_t antennas = outputs.size();
        const int count = std::min<int>(space, d_ready.size() / antennas);
        for (std::size_t n = 0; n < antennas; ++n)
            for (int i = 0; i < count; ++i)
                static_cast<gr_complex*>(outputs[n])[i] = d_ready[i * antennas + n];
        d_ready.erase(d_ready.begin(), d_ready.begin() + count * antennas);
        return count;
    }

private:
    // Under a clock offset the two counts drift apart, which the scheduler would not allow for.
    // Forwards the tags of the next sample, and returns how many samples precede the next tag.
    int forward_tags(int count, std::size_t antennas)
    {
        get_tags_in_window(d_tags, 0, 0, count);
        for (tag_t& tag : d_tags) {
            const int index = tag.offset - nitems_read(0);
            if (index == 0) {
                tag.offset = nitems_written(0) + d_model.held_back();
                for (std::size_t n = 0; n < antennas; ++n)
                    add_item_tag(n, tag);
                if (pmt::eq(tag.key, pmt::intern("tx_sob")))
                    d_model.begin_transmission();
            } else {
                count = std::min(count, index);
            }
        }
        return count;
    }

    std::mutex d_mutex;
    ::lorakit::ChannelModel d_model;
    std::vector<gr_complex> d_ready; // output that has not yet found room
    std::vector<tag_t> d_tags;
};

} // namespace

channel_model::sptr channel_model::make(const ::lorakit::ChannelModelSettings& settings)
{
    ::lorakit::validate(settings);
    return gnuradio::make_block_sptr<channel_model_impl>(settings);
}

} // namespace gr::lorakit
