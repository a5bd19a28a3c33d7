// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/synchronise/preamble.h"

#include "dsp/kernels.h"
#include "dsp/vectors.h"
#include "receiver/signal/evidence.h"

#include <numeric>

namespace lorakit {
namespace {

// The mean of some windows, the first of which has this index.
Samples fold(const ChipReader& reader, const PilotFit& pilots, int first, int count)
{
    const int chips = reader.chips();
    Samples mean(chips);
    for (int index = first; index < first + count; ++index) {
        const Sample* samples = reader.read(pilots.tracker.alignment(), index * chips);
        for (int n = 0; n < chips; ++n)
            mean[n] += samples[n] / float(count);
    }
    return mean;
}

Sample correlate_delayed(const Samples& samples, const Samples& chirp, int delay)
{
    const int chips = int(chirp.size()), wrapped = delay & (chips - 1);
    return correlate(&samples[wrapped], chirp.data(), chips - wrapped) +
           correlate(samples.data(), chirp.data() + chips - wrapped, wrapped);
}

} // namespace

bool fills_band(const ChipReader& reader, const PilotFit& pilots)
{
    constexpr int parts = 16;
    constexpr float least_share = 0.04f; // two paths that cancel in one half still leave twice this
    constexpr float most_share = 0.6f;   // of an eighth of the band
    const Samples ups = fold(reader, pilots, ChirpGrid::last_preamble + 1 - pilots.ups, pilots.ups);
    const int length = reader.chips() / parts;
    std::array<float, parts> powers;
    for (int part = 0; part < parts; ++part)
        powers[part] =
            power_of(correlate(&ups[part * length], &reader.tables().up[part * length], length));
    const float total = std::accumulate(powers.begin(), powers.end(), 0.0f);
    for (int turn = 0; turn < parts; ++turn) {
        if (std::accumulate(powers.begin(), powers.begin() + parts / 2, 0.0f) <
                least_share * total ||
            powers[0] + powers[1] > most_share * total)
            return false;
        std::rotate(powers.begin(), powers.begin() + 1, powers.end());
    }
    return true;
}

Echoes find_echoes(const ChipReader& reader, const PilotFit& pilots)
{
    constexpr float least_power = 0.005f; // of the direct path's
    const int latest = std::min(12, reader.chips() / 8), earliest = -latest / 2;
    const Samples ups = fold(reader, pilots, ChirpGrid::last_preamble + 1 - pilots.ups, pilots.ups);
    const Samples downs = fold(reader, pilots, 0, 2);
    const auto up_count = float(pilots.ups), count = up_count + 2;
    // Folding averages noise away, but not another preamble, which must not pass for many echoes.
    const float folded_rest =
        kernels().energy(ups.data(), ups.size()) -
        power_of(correlate_delayed(ups, reader.tables().up, 0)) / float(reader.chips());
    const float noise = std::max(pilots.noise, folded_rest * up_count) / square(pilots.amplitude);
    Echoes echoes;
    for (int delay = earliest; delay <= latest; ++delay) {
        const Sample up = correlate_delayed(ups, reader.tables().up, delay) / pilots.amplitude;
        const Sample down =
            correlate_delayed(downs, reader.tables().down, delay) / pilots.amplitude;
        const Sample gain = (up * up_count + down * 2.0f) / count;
        const float needed = std::abs(delay) <= 2 ? 6 : 9; // near ones are likelier
        const bool clear = power_of(gain) > std::max(needed * noise / count, least_power);
        const bool agreed = power_of(up - down) < 0.3f * power_of(gain) + 3 * noise;
        if (delay != 0 && clear && agreed)
            echoes.push_back({delay, gain});
    }
    return echoes;
}

PreambleExtent measure_preamble(const ChipReader& reader, const PilotFit& pilots, int usual)
{
    constexpr double give_up = 16; // nats under the best length
    const ChirpGrid grid{reader.sf(), Timing::chip};
    Tracker tracker = pilots.tracker;
    PreambleExtent extent{};
    double sum = 0, best = impossible;
    for (int chirps = std::max(pilots.ups - 2, 1); sum > best - give_up && chirps <= 65535;
         ++chirps) {
        const Chirp chirp = grid.chirp(ChirpGrid::last_preamble + 1 - chirps);
        tracker.forget_path();
        tracker.move_to(chirp.start + chirp.length / 2);
        const Alignment applied = tracker.alignment();
        const ChirpFit fit = reader.fit(applied, chirp);
        const double evidence = pilots.steady
                                    ? coherent_evidence(fit.peak, pilots.amplitude, fit.noise)
                                    : unsteady_evidence(fit.peak, fit.noise);
        if (chirps > pilots.ups)
            tracker.observe(fit, applied, pilots.amplitude, probability(evidence), pilots.steady);
        sum += evidence - 0.5; // so that it ends under a stronger frame too
        const double score = sum + (chirps == usual ? 3 : chirps < 6 ? -3 : 0);
        if (score > best) {
            best = score;
            extent = {chirps, tracker.alignment().position(chirp.start)};
        }
    }
    return extent;
}

float measure_noise(const ChipReader& reader, const PilotFit& pilots)
{
    const int chips = reader.chips();
    Samples later(chips);
    std::vector<float> powers;
    // The first and the last chirp have other neighbours, which the filter would let in.
    const int skipped = std::min(chips / 8, 8), length = chips - 2 * skipped;
    for (int n = 0; n < pilots.ups; ++n) {
        const Sample* samples =
            reader.read(pilots.tracker.alignment(), (ChirpGrid::last_preamble - n) * chips);
        if (n > 0) {
            const Sample *a = samples + skipped, *b = &later[skipped];
            const Sample turn = spin(turns_of(correlate(a, &reader.tables().up[skipped], length) *
                                              correlate(&reader.tables().up[skipped], b, length)));
            for (int chip = 0; chip < chips; ++chip)
                later[chip] = later[chip] * turn - samples[chip];
            powers.push_back(kernels().energy(b, length) / float(2 * length));
        }
        std::copy_n(samples, chips, later.begin());
    }
    return median(powers);
}

int read_sync_word(const PilotFit& pilots, std::optional<int> wanted)
{
    // Words in common use win a tie, as there is at SF5 and SF6 where the shifts wrap.
    const auto score = [&](int word) {
        const bool common = word == 0x12 || word == 0x34 || word == 0x2B;
        const double prior = word == wanted ? 9 : common ? 3 : 0;
        return pilots.nibble_evidence[0][word >> 4] + pilots.nibble_evidence[1][word & 15] + prior;
    };
    int best = 0;
    for (int word = 1; word < 256; ++word)
        if (score(word) > score(best))
            best = word;
    return best;
}

} // namespace lorakit
