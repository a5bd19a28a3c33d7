// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/synchronise/pilots.h"

#include "dsp/vectors.h"
#include "receiver/signal/evidence.h"

namespace lorakit {
namespace {

constexpr int most_ups = PilotFit::most_ups, least_ups = 4;

// The preamble from its last chirp backwards, then the delimiter.
using Pilots = std::array<ChirpFit, most_ups + 2>;

Pilots read_pilots(const ChipReader& reader, const Alignment& alignment)
{
    const ChirpGrid grid{reader.sf(), Timing::chip};
    Pilots pilots;
    for (int n = 0; n < int(pilots.size()); ++n)
        pilots[n] = reader.fit(
            alignment, grid.chirp(n < most_ups ? ChirpGrid::last_preamble - n : n - most_ups));
    return pilots;
}

// Makes the pilots what reading with the phase of `after` would have given.
void turn_pilots(Pilots& pilots, const Alignment& before, const Alignment& after)
{
    for (auto& pilot : pilots) {
        const double position = before.position(pilot.centre);
        const Sample turn = spin(before.turns_at(position) - after.turns_at(position));
        pilot.peak *= turn;
        pilot.by_time *= turn;
        pilot.by_pitch *= turn;
    }
}

// Every preamble has six chirps, and the median is proof against a stranger in one or two.
float typical_size(const Pilots& pilots)
{
    std::vector<float> sizes;
    for (int n = 0; n < 6; ++n)
        sizes.push_back(std::abs(pilots[n].peak));
    return median(sizes);
}

Sample limited(Sample value, float size)
{
    return value * std::min(size / (std::abs(value) + 1e-30f), 1.0f);
}

void weigh_pilots(const Pilots& pilots, PilotFit& fit)
{
    const auto evidence = [&](int n) {
        return coherent_evidence(limited(pilots[n].peak, 2 * fit.amplitude), fit.amplitude,
                                 pilots[n].noise);
    };
    double sum = 0;
    for (int n = 0; n < most_ups; ++n) {
        sum += evidence(n);
        if (n < least_ups || sum > fit.preamble_evidence) {
            fit.preamble_evidence = sum;
            fit.ups = n + 1;
        }
    }
    fit.delimiter_evidence = evidence(most_ups) + evidence(most_ups + 1);
}

void measure_levels(const Pilots& pilots, PilotFit& fit)
{
    std::vector<float> noises;
    double sum = 0, weights = 0;
    for (int n = 0; n < int(pilots.size()); ++n) {
        if (n >= fit.ups && n < most_ups)
            continue;
        const float noise = effective_noise(pilots[n].noise, fit.amplitude);
        const float slack = 0.2f * fit.amplitude + 2 * std::sqrt(noise);
        sum +=
            std::clamp(pilots[n].peak.real(), fit.amplitude - slack, fit.amplitude + slack) / noise;
        weights += 1 / noise;
        noises.push_back(pilots[n].noise);
    }
    fit.amplitude = std::max(float(sum / weights), 0.3f * fit.amplitude);
    fit.noise = median(noises);
}

void read_sync_word(const ChipReader& reader, PilotFit& fit)
{
    thread_local Samples scratch;
    const int chips = reader.chips();
    Sample* spectrum = room_for(scratch, chips);
    for (int place = 0; place < 2; ++place) {
        const Sample* samples = reader.read(fit.tracker.alignment(), (place - 2) * chips);
        reader.transform(samples, reader.tables().down, spectrum);
        const float energy = correlate(samples, samples, chips).real() + 1e-30f;
        const float noise = std::max(energy - square(fit.amplitude) / float(chips), fit.noise);
        const auto evidence = [&](int nibble) {
            const Sample peak = spectrum[sync_shift(reader.sf(), nibble)];
            // Far too high a bin is a stranger's.
            const float excess =
                std::max(std::abs(peak) - 1.3f * fit.amplitude - 2 * std::sqrt(noise), 0.0f);
            const Sample discounted = peak * (fit.amplitude / (fit.amplitude + 3 * excess));
            const double steady = coherent_evidence(
                limited(discounted, fit.amplitude + std::sqrt(noise)), fit.amplitude, noise);
            return std::max(fit.steady ? steady : -20,
                            unsteady_evidence(peak, energy) - 5 * fit.steady);
        };
        // Newer chips may take a nibble of 8 or more as negative.
        for (int nibble = 0; nibble < 16; ++nibble)
            fit.nibble_evidence[place][nibble] =
                std::max(evidence(nibble), evidence(nibble < 8 ? nibble : nibble - 16));
    }
}

PilotFit fit_steady(const ChipReader& reader, const Alignment& guess)
{
    constexpr int most_passes = 4;
    constexpr double settled_chips = 0.1;
    const int sf = reader.sf();
    Alignment applied = guess.moved_to(pilot_centre(sf));
    for (int pass = 1;; ++pass) {
        Pilots pilots = read_pilots(reader, applied);
        const float size = typical_size(pilots);
        if (!(size > 1e-15f))
            return {Tracker(applied, sf, reader.bw())};
        Sample sum = 0;
        for (int n = 0; n < 6; ++n)
            sum += limited(pilots[n].peak, size);
        const Alignment unturned = applied;
        applied[Alignment::phase] += turns_of(sum);
        turn_pilots(pilots, unturned, applied);

        // With long symbols the clock's error must be known before the delimiter can be found.
        const bool preamble_only = pass == 1 && sf >= 11;
        PilotFit fit{Tracker(applied, sf, reader.bw()), size};
        for (const int n : {3, 2, 4, 1, 5, 0, 6, 7, 8, 9}) {
            const ChirpFit& pilot = pilots[n];
            const double there = magnitude_evidence(std::abs(pilot.peak), size, pilot.noise);
            const bool stranger = std::abs(pilot.peak) > 1.5f * size + 2 * std::sqrt(pilot.noise);
            if (!stranger && !(preamble_only && n >= most_ups))
                fit.tracker.observe(pilot, applied, size,
                                    probability(there + (n == 6 || n == 7 ? 1 : 6)), true);
        }
        const Alignment& fitted = fit.tracker.alignment();
        const auto moved = [&](double chip) {
            return std::abs(fitted.position(chip) - applied.position(chip));
        };
        const bool settled = std::max(moved(-8 * (1 << sf)), moved(1 << sf)) < settled_chips;
        if (pass == most_passes || (settled && !preamble_only)) {
            turn_pilots(pilots, applied, fitted);
            weigh_pilots(pilots, fit);
            measure_levels(pilots, fit);
            weigh_pilots(pilots, fit);
            fit.typical_snr = square(size) / fit.noise;
            read_sync_word(reader, fit);
            return fit;
        }
        applied = fitted;
    }
}

// The share of a window's power that lies in the chirp's bin.
float share_of(const ChirpFit& pilot, int chips)
{
    return power_of(pilot.peak) / (power_of(pilot.peak) + pilot.noise * float(chips));
}

PilotFit fit_unsteady(const ChipReader& reader, const Alignment& guess)
{
    constexpr int passes = 3;
    const auto evidence = [](const ChirpFit& pilot) {
        return std::max(unsteady_evidence(pilot.peak, pilot.noise), -4.0);
    };
    Alignment applied = guess.moved_to(0);
    for (int pass = 1;; ++pass) {
        const Pilots pilots = read_pilots(reader, applied);
        PilotFit fit{Tracker(applied, reader.sf(), reader.bw()), typical_size(pilots)};
        fit.steady = false;
        fit.tracker.loosen();
        for (int n = 0; n < most_ups; ++n)
            if (evidence(pilots[n]) > 0) {
                fit.ups = n + 1;
                fit.preamble_evidence += evidence(pilots[n]);
            }
        // A sidelobe of a misplaced delimiter is far over the noise too, but a small share.
        const ChirpFit &last = pilots[0], &first_down = pilots[most_ups],
                       &second_down = pilots[most_ups + 1];
        const float least_share = 0.12f * share_of(last, reader.chips());
        if (fit.preamble_evidence < 30 ||
            share_of(first_down, reader.chips()) + share_of(second_down, reader.chips()) <
                2 * least_share)
            return fit;
        for (const int n : {0, most_ups, 1, most_ups + 1})
            fit.tracker.observe(pilots[n], applied, std::abs(pilots[n].peak),
                                evidence(pilots[n]) > 0, false);
        if (pass == passes) {
            fit.delimiter_evidence = 2 * std::min(evidence(first_down), evidence(second_down));
            fit.noise = last.noise;
            read_sync_word(reader, fit);
            return fit;
        }
        applied = fit.tracker.alignment();
    }
}

} // namespace

double PilotFit::evidence() const
{
    double sum = preamble_evidence + delimiter_evidence;
    for (const auto& nibbles : nibble_evidence)
        sum += std::max(*std::max_element(nibbles.begin(), nibbles.end()) - 4 * ln2, -4.0);
    return sum;
}

PilotFit fit_pilots(const ChipReader& reader, const Alignment& guess)
{
    constexpr float strong = 30; // a bin's power over the noise
    PilotFit fit = fit_steady(reader, guess);
    const bool good =
        fit.plausible() && fit.delimiter_evidence > 15 && fit.preamble_evidence > 8 * fit.ups;
    if (good || fit.typical_snr < strong)
        return fit;
    PilotFit unsteady = fit_unsteady(reader, guess);
    return unsteady.plausible() ? unsteady : fit;
}

} // namespace lorakit
