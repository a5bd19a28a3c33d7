// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/schedule/search.h"

#include "dsp/kernels.h"

#include <algorithm>
#include <limits>

namespace lorakit {
namespace {

constexpr double unknown = std::numeric_limits<double>::infinity();

// The level is read from a few samples of each cell, and the floor from stretches of cells.
constexpr int cell_chips = 512, cell_samples = 64;
constexpr int stretch_chips = 4 * cell_chips, period_chips = 1 << 19;
constexpr double loud_ratio = 2.5;           // over the floor and the candidates: about 3 dB of SNR
constexpr int linger_chips = 4 * cell_chips; // over a pause in the loudness

std::vector<Mode> modes_of(const Tuning& tuning, bool wanted)
{
    const Direction opposite = tuning.direction == Direction::up ? Direction::down : Direction::up;
    std::vector<Mode> modes;
    for (int sf = min_sf; sf <= max_sf; ++sf)
        if (tuning.wants_sf(sf) == wanted)
            modes.push_back(wanted ? Mode{sf, tuning.direction, tuning.preamble.value_or(0)}
                                   : Mode{sf, Direction::both});
        else if (!wanted && tuning.direction != Direction::both)
            modes.push_back({sf, opposite});
    return modes;
}

double level_at(const Histories& histories, std::int64_t chip)
{
    Sample samples[cell_samples];
    double energy = 0;
    for (const auto& history : histories) {
        history.read(2 * chip, cell_samples, samples);
        energy += kernels().energy(samples, cell_samples);
    }
    return energy / double(cell_samples * histories.size());
}

} // namespace

Search::Search(const Tuning& tuning)
    : d_antennas(tuning.antennas), d_bw(tuning.bw),
      d_wanted(modes_of(tuning, true), d_antennas, 0, d_bw), d_floor_now(unknown),
      d_floor_before(unknown)
{
    if (tuning.cancel)
        d_other_modes = modes_of(tuning, false);
}

void Search::advance(const Histories& histories, std::int64_t end, std::vector<Detection>& found)
{
    d_wanted.advance(histories, end, found);
    if (d_others)
        d_others->advance(histories, end, found);
}

void Search::watch_level(const Histories& histories, double chip, const std::list<Candidate>& open)
{
    for (; !d_other_modes.empty() && double(d_watched + cell_chips) < chip;
         d_watched += cell_chips) {
        const double level = level_at(histories, d_watched);
        double explained = std::min(d_floor_now, d_floor_before);
        for (const auto& candidate : open)
            if (candidate.overlaps(double(d_watched - cell_chips), double(d_watched + cell_chips)))
                explained += candidate.power;
        if (level > loud_ratio * explained) {
            d_loud_until = d_watched + linger_chips;
            if (!d_others)
                d_others.emplace(d_other_modes, d_antennas,
                                 std::max<std::int64_t>(d_watched - cell_chips, 0), d_bw);
        } else if (d_watched > d_loud_until) {
            d_others.reset();
        }
        follow_floor(level);
    }
}

void Search::follow_floor(double level)
{
    d_stretch_sum += level > 0 ? level : unknown; // lost samples say nothing of the noise
    if ((d_watched + cell_chips) % stretch_chips == 0)
        d_floor_now =
            std::min(d_floor_now, std::exchange(d_stretch_sum, 0) * cell_chips / stretch_chips);
    if ((d_watched + cell_chips) % period_chips == 0)
        d_floor_before = std::exchange(d_floor_now, unknown);
}

double Search::rewind(double from, double to, double snr, int sf)
{
    const auto blinded = [&](int chips) {
        return chips == 1 << sf || snr * std::min((to - from) / (8 * chips), 1.0) > masking_snr;
    };
    return double(d_wanted.rewind(std::int64_t(from), blinded));
}

double Search::first_open() const
{
    const double watched = d_other_modes.empty() ? unknown : double(d_watched);
    return std::min(
        {first_open_wanted(), watched, d_others ? double(d_others->first_open()) : unknown});
}

} // namespace lorakit
