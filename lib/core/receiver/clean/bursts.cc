// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/clean/bursts.h"

#include "dsp/kernels.h"
#include "dsp/vectors.h"
#include "receiver/clean/measures.h"
#include "receiver/signal/in_band.h"

#include <algorithm>
#include <numeric>

namespace lorakit {
namespace {

// In samples.
constexpr int block = 64;
constexpr int flank = 2 * block;  // the quiet on each side that a burst is measured against
constexpr int first_look = 1024;  // enough to know a chirp, so that a frame is not held up longer
constexpr int longest = 2 * 8192; // two of the longest symbols: more has little to gain
// In times the surrounding power.
constexpr float onset = 2.5f, ended = 1.8f; // noise strays by 14% from block to block
constexpr float loud = 4;                   // within the channel: less costs a symbol little
constexpr float hopeless = 1000; // the samples are blanked, and so left out of cancellation too

constexpr float ended_share = 1 / 16.0f; // of its peak: a frame may have begun under it

// For each cell from `first` to `end`, its power within the channel over that of the louder flank.
std::vector<float> loudness(const Histories& histories, std::int64_t first, std::int64_t end,
                            bool has_ended)
{
    constexpr int side = flank / cell_samples;
    const int cells = int(end - first) / cell_samples, all = cells + 2 * side;
    thread_local Samples scratch;
    std::vector<float> ratios(cells), energies(all);
    int live = 0;
    for (const auto& history : histories) {
        const int count = all * cell_samples;
        const float whole = kernels().energy(history.view(first - flank, count, scratch), count);
        const float inside =
            read_in_band(history, first - flank, count, room_for(scratch, count)) / 4;
        if (inside < least_inside * whole)
            continue;
        lane_kernels().cell_energies(scratch.data(), energies.data(), all);
        const auto mean_from = [](auto cell) {
            return std::accumulate(cell, cell + side, 0.0f) / side;
        };
        const float around =
            std::max(mean_from(energies.begin()), has_ended ? mean_from(energies.end() - side) : 0);
        live += around > 0;
        for (int cell = 0; around > 0 && cell < cells; ++cell)
            ratios[cell] += energies[side + cell] / around;
    }
    for (auto& ratio : ratios)
        ratio /= float(std::max(live, 1));
    return ratios;
}

bool is_stranger(const Histories& histories, std::int64_t first, const std::vector<float>& ratios)
{
    if (*std::max_element(ratios.begin(), ratios.end()) <= loud)
        return false;
    const int length = int(ratios.size()) * cell_samples;
    const ChirpShares chirps = chirp_shares(histories, first, length);
    if (length > first_look / 2)
        return !chirps.one_way && !chirps.both_ways;
    // Two frames beat against each other, in bursts that are too short to show a slow chirp.
    return !chirps.one_way &&
           !chirp_shares(histories, first + length - first_look, first_look).one_way;
}

void turn_down(Histories& histories, std::int64_t first, const std::vector<float>& ratios)
{
    for (const float ratio : ratios) {
        for (auto& history : histories)
            if (ratio > loud)
                history.scale(first, cell_samples, ratio > hopeless ? 0 : 1 / ratio);
        first += cell_samples;
    }
}

} // namespace

std::int64_t BurstSuppressor::clean(Histories& histories, std::int64_t end)
{
    const int blocks = int(std::max<std::int64_t>(end - d_seen, 0) / block);
    const float* energies = block_energies(histories, d_seen, block, blocks);
    for (int index = 0; index < blocks; ++index) {
        d_seen += block;
        d_burst ? follow(histories, energies[index]) : watch(energies[index]);
    }
    return d_burst ? d_burst->first : d_seen - block;
}

void BurstSuppressor::remember(float energy)
{
    d_recent = {d_recent[1], d_recent[2], d_recent[3], energy};
}

void BurstSuppressor::watch(float energy)
{
    const float before = std::accumulate(d_recent.begin(), d_recent.end(), 0.0f) / d_recent.size();
    // Noise that follows lost samples is no burst.
    if (energy > onset * before && *std::min_element(d_recent.begin(), d_recent.end()) > 0)
        d_burst = {d_seen - 2 * block, before, energy};
    else
        remember(energy);
}

void BurstSuppressor::follow(Histories& histories, float energy)
{
    Burst& burst = *d_burst;
    burst.peak = std::max(burst.peak, energy);
    burst.quiet =
        energy < std::max(ended * burst.before, ended_share * burst.peak) ? burst.quiet + 1 : 0;
    const auto length = d_seen - burst.first;
    const bool over = burst.quiet * block > flank; // its end may lie in the first quiet block
    if (over || length == first_look) {
        const auto ratios = loudness(histories, burst.first, d_seen - (over ? flank : block), over);
        if (is_stranger(histories, burst.first, ratios)) {
            if (!over)
                return;
            turn_down(histories, burst.first, ratios);
        }
    } else if (length < longest) {
        return;
    }
    d_recent.fill(std::max(energy, energy > 0 ? burst.before : 0));
    d_burst.reset();
}

} // namespace lorakit
