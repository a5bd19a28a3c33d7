// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/clean/narrow.h"

#include "dsp/vectors.h"
#include "receiver/clean/measures.h"

#include <algorithm>
#include <memory>

namespace lorakit {
namespace {

// In samples.
constexpr int block = 256, hop = StretchSpectra::hop, stretch = StretchSpectra::advance;
constexpr int probe_interval = 128 * stretch; // for a signal that has crept in

constexpr float change = 1.4f; // of power: noise strays by 7% from block to block
constexpr float level_weight = 1 / 8.0f;

// Of the power within the channel. Lines with less cost under 1.5 dB, or lie under a strong frame,
// which a mask would spoil for cancellation.
constexpr float least_share = 0.3f;
constexpr float chirps_to_spare = 0.6f; // times the lines' share: they may be those very chirps
// In bandwidths. Past this, antennas null a signal at less cost than a mask has, and the lines may
// be the skirt of a neighbour's preamble.
constexpr float wide = 0.3f;

// The bins to mask, if any.
StretchSpectra::Zone find_strangers(const Histories& histories, std::int64_t first,
                                    StretchSpectra& spectra)
{
    spectra.read(histories, first);
    const auto lines = spectra.lines();
    const bool masks =
        lines.share > least_share &&
        (lines.width < wide || (histories.size() == 1 && lines.inside > least_inside)) &&
        chirp_shares(histories, first, stretch).one_way < chirps_to_spare * lines.share;
    return masks ? lines.zone : StretchSpectra::Zone();
}

StretchSpectra& own_spectra()
{
    thread_local const auto spectra = std::make_unique<StretchSpectra>();
    return *spectra;
}

} // namespace

std::int64_t NarrowSuppressor::clean(Histories& histories, std::int64_t end, bool may_edit)
{
    for (;; treat_stretch(histories)) {
        if (!d_alert)
            watch(histories, end);
        if (!d_alert || !may_edit || d_seen + stretch > end)
            return d_seen - hop; // a stretch's first frame begins there
    }
}

void NarrowSuppressor::watch(const Histories& histories, std::int64_t end)
{
    const int blocks = int((end - d_seen) / block);
    const float* energies = block_energies(histories, d_seen, block, blocks);
    for (int index = 0; index < blocks; ++index, d_seen += block) {
        const float energy = energies[index];
        // A probe looks back, so that it holds nothing up.
        if (d_seen >= d_next_probe) {
            d_next_probe = d_seen + probe_interval;
            d_alert =
                find_strangers(histories, d_seen - StretchSpectra::reach, own_spectra()).any();
        }
        if (d_alert |= energy > change * d_level)
            return;
        if (energy * change < d_level) { // what has ended may have hidden a line
            d_level = energy;
            d_next_probe = std::min(d_next_probe, d_seen + stretch + 2 * block);
        }
        d_level += level_weight * (energy - d_level);
    }
}

void NarrowSuppressor::treat_stretch(Histories& histories)
{
    const std::int64_t first = d_seen - hop;
    const auto zone = find_strangers(histories, first, own_spectra());
    if (zone.none() && d_zone.none()) {
        // Only half, because a signal that begins late in a stretch does not yet show as a line.
        d_seen += stretch / 2;
        d_level = *block_energies(histories, d_seen - 2 * block, 2 * block, 1) / 2;
        d_alert = false;
        return;
    }
    thread_local Samples scratch;
    Sample* removed = room_for(scratch, StretchSpectra::reach);
    d_overlap.resize(histories.size() * hop);
    for (int antenna = 0; antenna < int(histories.size()); ++antenna) {
        Sample* overlap = &d_overlap[antenna * hop];
        std::fill_n(std::copy_n(overlap, hop, removed), stretch, Sample());
        own_spectra().add_removed(zone | d_zone, antenna, removed); // with a signal's last bit
        histories[antenna].subtract(first, zone.any() ? stretch : stretch + hop, removed);
        histories[antenna].mark_cleaned(first, stretch);
        std::copy_n(removed + stretch, hop, overlap);
    }
    d_seen += stretch;
    d_zone = zone;
    if (zone.none()) {
        d_overlap.clear();
        d_level = *block_energies(histories, d_seen - 2 * block, 2 * block, 1) / 2;
        d_next_probe = d_seen + stretch + block;
        d_alert = false;
    }
}

} // namespace lorakit
