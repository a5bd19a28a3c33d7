// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/cancel/crosstalk.h"

#include "dsp/channeliser.h"
#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/vectors.h"
#include "dsp/work.h"

namespace lorakit {
namespace {

constexpr double neighbour_reach = 1.25; // of the two bandwidths together
constexpr double most_width_ratio = 17;  // past this, drawing the frame would cost too much
constexpr double carrier_slack = 0.1;    // bandwidths by which a frame may be nearer
constexpr double imaging_rate = 1.4;     // samples a chip, under which the images come in

// The frame as `tuning` would hear it if it lay `moved` Hz higher.
bool subtract_moved(const NeighbourFrame& frame, const Tuning& tuning, double moved,
                    std::size_t antenna, History& history)
{
    const Tuning& own = *frame.tuning;
    const double shift = own.mixed + moved - tuning.mixed;
    // Each mixer's phase is zero at its own channel's chip 0.
    const double lead = double(own.first_sample - tuning.first_sample) / own.rate;
    const Sample phase = spin(moved * own.seconds_at(0) - tuning.mixed * lead);

    // The frame is drawn fast enough not to alias, and goes through this channel's own filter.
    const double oversampling =
        std::exp2(std::ceil(std::log2((std::abs(shift) + 2 * own.bw) / tuning.bw + 1)));
    Channeliser filter(2 * oversampling, 1);
    const auto cut = filter.plan(0, 1);
    const auto count = std::int64_t(cut.block_size);
    const double spacing =
        own.chip_rate / (2 * tuning.chip_rate * oversampling); // the frame's chips
    const auto block_at = [&](double chip) {
        return std::int64_t(std::max(2 * tuning.chip_at(own.seconds_at(chip)), 0.0)) / count;
    };

    Samples drawn(filter.block_size()), spectrum(drawn.size()), model(count), heard(count);
    const auto draw = [&](std::int64_t block) {
        std::fill(drawn.begin(), drawn.end(), Sample());
        const double first = double(block) * double(filter.hop()) - double(filter.lead());
        frame.replica->add_to(antenna, first * spacing - lead * own.chip_rate, spacing,
                              shift / own.chip_rate, drawn.data(), drawn.size());
        filter.transform(drawn.data(), spectrum.data());
        filter.cut(spectrum.data(), block, cut, model.data());
        count_work(drawn.size() / 4);
    };
    bool found = false;
    double match = 0, energy = 0;
    const auto first = std::max(block_at(frame.replica->start()), history.begin() / count);
    for (auto block = first; block <= block_at(frame.replica->end()); ++block) {
        draw(block);
        history.read(block * count, count, heard.data());
        for (int n = 0; n < count; ++n)
            model[n] = heard[n] == 0.0f ? 0 : model[n] * phase; // zero marks a blanked sample
        // A real amplifier's splatter may differ, and this channel may have subtracted it itself.
        match = 0.9 * match + correlate(heard.data(), model.data(), count).real();
        energy = 0.9 * energy + kernels().energy(model.data(), count);
        if (match > energy / 2) {
            history.subtract(block * count, count, model.data());
            found = true;
        }
    }
    return found;
}

bool subtract_moved(const NeighbourFrame& frame, const Tuning& tuning, double moved,
                    Histories& histories)
{
    bool found = false;
    for (std::size_t antenna = 0; antenna < histories.size(); ++antenna)
        found |= subtract_moved(frame, tuning, moved, antenna, histories[antenna]);
    return found;
}

} // namespace

bool neighbours(const Tuning& a, const Tuning& b)
{
    const double wide = std::max(a.bw, b.bw), narrow = std::min(a.bw, b.bw);
    return std::abs(a.offset - b.offset) < neighbour_reach * (a.bw + b.bw) &&
           wide < most_width_ratio * narrow;
}

double crosstalk_snr(const NeighbourFrame& frame, const Tuning& tuning)
{
    const Tuning& own = *frame.tuning;
    if (!neighbours(own, tuning))
        return 0;
    // In the frame's bandwidths, from its middle.
    const double middle = std::abs(tuning.offset - own.offset) / own.bw, width = tuning.bw / own.bw;
    const double near = middle - width / 2 - carrier_slack, far = middle + width / 2;
    if (near < 0.55)
        return frame.snr * std::clamp((0.55 - near) / width, 0.02, 1.0);
    const double density = square(1 / (2 * pi)) / ((square(near) - 0.25) * (square(far) - 0.25));
    return frame.snr * std::ldexp(2 * density, -frame.sf);
}

bool subtract_crosstalk(const NeighbourFrame& frame, const Tuning& tuning, Histories& histories)
{
    return subtract_moved(frame, tuning, 0, histories);
}

void subtract_images(const NeighbourFrame& frame, Histories& histories)
{
    const Tuning& tuning = *frame.tuning;
    if (tuning.rate < imaging_rate * tuning.bw && frame.snr > 1)
        for (const double moved : {-tuning.rate, tuning.rate})
            subtract_moved(frame, tuning, moved, histories);
}

} // namespace lorakit
