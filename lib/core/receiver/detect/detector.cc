// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/detect/detector.h"

#include "dsp/maths.h"
#include "dsp/vectors.h"
#include "modem/chirp_tables.h"

#include <mutex>

namespace lorakit {
namespace {

constexpr int preamble_windows = 8; // the most that a weak run takes to reach the threshold

// A full-scale tone comes out at this many times its amplitude, and its half bin still fits 16
// bits.
constexpr double largest_gain = 12;
constexpr double largest_noise = 64; // in a cell: leaves the sums room for 500 times as much

constexpr double most_drift = 400;     // Hz a second: a satellite passing overhead at 868 MHz
constexpr double harmless_drift = 0.2; // half bins a symbol: a preamble stays in one main lobe
constexpr int longest_reach = 2;       // half bins a symbol: faster chirps smear within a window

int reach_for(int sf, double bw)
{
    const double half_bins = 2 * most_drift * square(std::ldexp(1 / bw, sf));
    return half_bins < harmless_drift ? 0
                                      : int(std::min(std::ceil(half_bins), 1.0 * longest_reach));
}

// The fastest set of which a window fills four vectors.
const LaneKernels& kernels_for(int sf)
{
    auto set = available_lane_kernels().rbegin();
    while (set->vector_bytes > 1 << sf)
        ++set;
    return *set;
}

} // namespace

struct Detector::Tables {
    explicit Tables(int sf)
        : kernels(kernels_for(sf)), room((2 << sf) + transform_gap), parts(3 * room)
    {
        const double noise_at_unit_gain = square(WhiteChips::amplitude) / std::ldexp(32768, sf);
        const double gain = std::min(largest_gain, std::sqrt(largest_noise / noise_at_unit_gain));
        noise = float(square(gain) * noise_at_unit_gain);
        passes = short_passes(sf, gain, kernels.vector_bytes / sizeof(std::int16_t));
        const Samples& up = chirp_tables(sf).up;
        for (int n = 0; n < 2 << sf; ++n) {
            parts[n] = fixed_point(up[n / 2].real());
            parts[room + n] = fixed_point(-up[n / 2].imag());
            parts[2 * room + n] = fixed_point(up[n / 2].imag());
        }
        for (const int down : {0, 1})
            dechirp[down] = {parts.data(), parts.data() + (1 + down) * room};
    }

    const LaneKernels& kernels;
    int room;
    volk::vector<std::int16_t> parts;
    Shorts dechirp[2]; // for up-chirps and for down-chirps, with each chip twice
    Passes<std::int16_t> passes;
    float noise; // one antenna's mean power in a cell
};

const Detector::Tables& Detector::tables_for(int sf)
{
    static std::array<std::once_flag, max_sf + 1> made;
    static std::array<std::optional<Tables>, max_sf + 1> tables;
    std::call_once(made[sf], [sf] { tables[sf].emplace(sf); });
    return *tables[sf];
}

Detector::Detector(Mode mode, double bw, int antennas, std::int64_t first_chip)
    : d_sf(mode.sf), d_sparse(mode.preamble >= 2 * preamble_windows && reach_for(d_sf, bw) == 0),
      d_tables(&tables_for(d_sf)), d_window(std::max<std::int64_t>(first_chip, 0) >> d_sf)
{
    for (int live = 1; live <= antennas; ++live)
        d_scorings.emplace_back(d_sf, live, d_tables->noise, reach_for(d_sf, bw));
    for (const bool down : {false, true})
        if (mode.direction != (down ? Direction::up : Direction::down))
            d_lanes.push_back({down, Runs(4 * chips())});
}

void Detector::push(WhiteChips& white, std::vector<Detection>& found)
{
    thread_local volk::vector<std::int16_t> scratch;
    thread_local std::vector<Runs::Ended> ended;
    const int room = transform_room(2 * chips());
    std::int16_t *work = room_for(scratch, room + 4 * chips()), *powers = work + room;
    const Scoring& scoring = d_scorings[std::max(white.live_antennas(), 1) - 1];
    for (auto& lane : d_lanes) {
        if (d_sparse && d_window % 2 && lane.runs.quiet())
            continue;
        for (int antenna = 0; antenna < white.antennas(); ++antenna)
            d_tables->kernels.chirp_powers(d_tables->passes, white.at(antenna, position()),
                                           d_tables->dechirp[lane.down], antenna > 0, powers, work);
        ended.clear();
        lane.runs.push(powers, d_window, scoring, ended);
        for (const auto& run : ended)
            if (d_window >= d_first_new)
                found.push_back(describe(run, lane.down));
    }
    ++d_window;
}

int Detector::opening_windows() const { return preamble_windows * (d_sparse ? 2 : 1); }

Detection Detector::describe(const Runs::Ended& run, bool down) const
{
    // Keep the cell's half-chip phase: with a carrier offset, it is all that is known of it.
    const double phase = 0.5 * (run.cell % 2), bins = (down ? -0.5 : 0.5) * (run.cell / 2);
    const double tone = fraction(bins / chips()) * chips();
    return {d_sf, down, double(position()) + phase - std::floor(tone + 0.25),
            (run.opened - opening_windows()) * chips()};
}

void Detector::rewind(std::int64_t chip)
{
    const auto changed = std::max<std::int64_t>(chip, 0) >> d_sf;
    d_first_new = std::min(changed, std::max(d_first_new, d_window));
    if (changed >= d_window)
        return;
    d_window = std::max<std::int64_t>(changed - Runs::idle_windows - opening_windows() + 1, 0);
    for (auto& lane : d_lanes)
        lane.runs.clear();
}

std::int64_t Detector::first_open() const
{
    auto first = d_window;
    for (const auto& lane : d_lanes)
        first = std::min(first,
                         lane.runs.first_opened(d_window + opening_windows()) - opening_windows());
    return first * chips();
}

} // namespace lorakit
