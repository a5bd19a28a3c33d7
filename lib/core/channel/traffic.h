// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keyed_burst.h"
#include "lorakit/channel_model.h"
#include "lorakit/transmitter.h"
#include "random_stream.h"

#include <array>
#include <optional>
#include <variant>

namespace lorakit::channel {

TransmitterSettings transmitter_of(const Interferer& interferer,
                                   const ChannelModelSettings& channel);

// One interferer's frames, with exponentially distributed pauses between them.
class Traffic {
public:
    Traffic(const Interferer& interferer, const ChannelModelSettings& channel, std::size_t index);

    // The level changes at once. A frame on the air is finished as it was begun.
    void update(const Interferer& interferer, const ChannelModelSettings& channel);

    // The antennas are interleaved.
    void add_to(Sample* samples, std::size_t instants);

private:
    void draw_frame_after(double time);
    void render_page();

    RandomStream d_random;
    Interferer d_interferer;
    TransmitterSettings d_transmitter;
    std::vector<Sample> d_antenna_phases;

    // The frame under way or the next one. Times are in samples from the start of the next page.
    std::optional<std::variant<Burst, KeyedBurst>> d_burst;
    double d_start = 0;
    double d_length = 0;
    Sample d_phase;

    // Rendered in fixed pages, so that no cut changes a rounding.
    std::array<Sample, 1024> d_page;
    std::size_t d_read = d_page.size();
};

} // namespace lorakit::channel
