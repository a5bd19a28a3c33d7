// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/synchronise/synchroniser.h"

#include "dsp/kernels.h"
#include "dsp/vectors.h"

#include "receiver/signal/evidence.h"
#include "receiver/synchronise/preamble.h"

namespace lorakit {
namespace {

constexpr int first_window = -7, last_window = 3; // in which the delimiter may start
constexpr std::size_t most_tried = 5;
constexpr double rival_margin = 7; // nats
constexpr double least_evidence = 15;

struct Delimiter {
    double evidence;
    int window;
    double bin; // twice the whole number that ChirpRun leaves open
};

// Dechirps a window for falling chirps: the whole bins, then the half bins. Returns its energy.
float read_falling(const ChipReader& reader, const ChirpRun& run, int window, Sample* bins)
{
    const Sample* samples = reader.read(run.alignment, window * reader.chips());
    reader.transform(samples, reader.tables().up, bins);
    reader.transform(samples, reader.tables().up_half, bins + reader.chips());
    return kernels().energy(samples, reader.chips());
}

double bin_of(int cell, int chips)
{
    return fraction((cell % chips + 0.5 * (cell / chips)) / chips) * chips;
}

// Such a window, and the weight that its noise gives it.
struct FallingSpectrum {
    Samples bins;
    float weight;

    void read(const ChipReader& reader, const ChirpRun& run, int window)
    {
        const int chips = reader.chips();
        const float energy = read_falling(reader, run, window, room_for(bins, 2 * chips));
        const float noise = std::max(energy, square(run.amplitude) / float(chips));
        weight = square(run.amplitude) / noise;
        // A stranger's delimiter must not count for more than our own would.
        const float most = square(1.2f * run.amplitude + std::sqrt(noise));
        if (kernels().peak_power(bins.data(), 2 * chips) > most)
            for (int n = 0; n < 2 * chips; ++n)
                if (power_of(bins[n]) > most)
                    bins[n] *= most / power_of(bins[n]);
    }
};

// For the preamble ending three windows before this one. The sync word between them may be zero.
double preamble_evidence(const ChirpRun& run, int window)
{
    double evidence = 0;
    for (int earlier = 1 - ChirpRun::windows; earlier < window; ++earlier) {
        const double own = run.evidence_at(earlier);
        if (earlier >= window - 2)
            evidence += log_add(0, own - 3);
        else
            evidence += earlier >= window - 8 ? own : std::max(own, 0.0);
    }
    return evidence;
}

void add_delimiters(const FallingSpectrum& a, const FallingSpectrum& b, const ChirpRun& run,
                    int chips, int window, std::vector<Delimiter>& found)
{
    thread_local std::vector<float> powers;
    powers.resize(2 * chips);
    const float weights = a.weight + b.weight;
    const float share_a = a.weight / (weights * run.amplitude);
    const float share_b = b.weight / (weights * run.amplitude);
    for (int n = 0; n < 2 * chips; ++n)
        powers[n] = power_of(a.bins[n] * share_a + b.bins[n] * share_b);

    const double before = preamble_evidence(run, window);
    for (int rank = 0; rank < 2; ++rank) {
        const float best = kernels().maximum(powers.data(), powers.size());
        const int cell = int(std::find(powers.begin(), powers.end(), best) - powers.begin());

        const double own = 2 * magnitude_evidence(std::sqrt(best), 1, 2 / weights);
        found.push_back({before + own, window, bin_of(cell, chips)});
        for (int near = cell - 1; near <= cell + 1; ++near)
            powers[near & (chips - 1)] = powers[chips + (near & (chips - 1))] = 0;
    }
}

std::vector<Delimiter> find_delimiters(const ChipReader& reader, const ChirpRun& run)
{
    thread_local FallingSpectrum current, next;
    std::vector<Delimiter> found;
    next.read(reader, run, first_window);
    for (int window = first_window; window <= last_window; ++window) {
        std::swap(current, next);
        next.read(reader, run, window + 1);
        add_delimiters(current, next, run, reader.chips(), window, found);
    }
    std::stable_sort(found.begin(), found.end(),
                     [](const auto& a, const auto& b) { return a.evidence > b.evidence; });
    found.resize(most_tried);
    return found;
}

// The carrier offsets, in whole bins, that could put a delimiter's peak there.
std::vector<int> whole_offsets(double bin, int sf)
{
    const double slack = sf >= 11 ? 1.0 : 0.6; // a clock error moves the peak
    const int chips = 1 << sf;
    std::vector<int> offsets;
    for (const double half : {bin / 2, (bin - std::copysign(chips, bin)) / 2})
        for (int whole = int(std::ceil(half - slack)); whole <= half + slack; ++whole)
            if (std::abs(whole) <= chips * 0.27 + 1)
                offsets.push_back(whole);
    return offsets;
}

Alignment guess_from(const ChirpRun& run, int sf, int window, double offset)
{
    const double origin = run.alignment.position(window * (1 << sf)) + offset;
    const double anchor = pilot_centre(sf);
    const double frequency = run.alignment.frequency_at(origin + anchor) + std::ldexp(offset, -sf);
    return {origin, anchor, {0, frequency, run.alignment[Alignment::drift], 0, 0}};
}

// The two windows whose falling chirp stands out most, whatever its height and phase.
Delimiter find_unsteady_delimiter(const ChipReader& reader, const ChirpRun& run)
{
    const int chips = reader.chips();
    Samples bins(2 * chips);
    std::vector<float> earlier(2 * chips);
    Delimiter best{};
    for (int window = first_window; window <= last_window + 1; ++window) {
        const float energy = read_falling(reader, run, window, bins.data()) + 1e-30f;
        for (int cell = 0; cell < 2 * chips; ++cell) {
            const float level = power_of(bins[cell]) / energy;
            if (const float both = std::min(level, earlier[cell]); both > best.evidence)
                best = {both, window - 1, bin_of(cell, chips)};
            earlier[cell] = level;
        }
    }
    return best;
}

// Its evidence cannot be compared with the others', so the header must choose.
void add_unsteady_fit(const ChipReader& reader, const ChirpRun& run, std::vector<PilotFit>& fits)
{
    const Delimiter delimiter = find_unsteady_delimiter(reader, run);
    if (!(delimiter.evidence > least_evidence))
        return;
    const Alignment guess = guess_from(run, reader.sf(), delimiter.window, delimiter.bin / 2);
    const auto same = [&](const PilotFit& fit) {
        return std::abs(fit.tracker.alignment().position(0) - guess.origin) < 0.6;
    };
    if (std::any_of(fits.begin(), fits.end(), same))
        return;
    if (auto fit = fit_pilots(reader, guess); fit.plausible() && fills_band(reader, fit))
        fits.push_back(std::move(fit));
}

} // namespace

std::vector<PilotFit> synchronise(const ChipReader& reader, const ChirpRun& run)
{
    std::vector<PilotFit> fits;
    double worth_trying = least_evidence;
    for (const auto& delimiter : find_delimiters(reader, run)) {
        if (!(delimiter.evidence > worth_trying))
            break;
        for (const int offset : whole_offsets(delimiter.bin, reader.sf())) {
            auto fit = fit_pilots(reader, guess_from(run, reader.sf(), delimiter.window, offset));
            if (!fit.plausible() || !fills_band(reader, fit))
                continue;
            if (fit.delimiter_evidence > fit.preamble_evidence / fit.ups)
                worth_trying = std::max(worth_trying, delimiter.evidence - rival_margin);
            fits.push_back(std::move(fit));
        }
    }
    std::stable_sort(fits.begin(), fits.end(),
                     [](const auto& a, const auto& b) { return a.evidence() > b.evidence(); });
    while (!fits.empty() && fits.back().evidence() < fits[0].evidence() - rival_margin)
        fits.pop_back();
    if (run.strong && (fits.empty() || !fits[0].flawless()))
        add_unsteady_fit(reader, run, fits);
    return fits;
}

} // namespace lorakit
