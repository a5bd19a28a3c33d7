// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/synchronise/chirp_run.h"

#include "dsp/kernels.h"
#include "dsp/vectors.h"
#include "receiver/signal/evidence.h"
#include "receiver/signal/tracker.h"

#include <numeric>

namespace lorakit {
namespace {

constexpr int windows = ChirpRun::windows, run_length = 8;
constexpr int parts = 8, tones = 13;
constexpr double least_coherent_power = 15; // times the noise; a frame at the limit has 45

double tone_at(int index) { return -0.5 + index / 8.0; } // bins

// A window's dechirped bin at each of the tones near bin 0.
struct Window {
    std::array<Sample, tones> bins;
    float energy;

    float level(int tone) const { return power_of(bins[tone]) / energy; }
};

Window read_window(const ChipReader& reader, const Alignment& alignment, int index)
{
    static const auto turns = [] {
        std::array<std::array<Sample, tones>, parts> table;
        for (int part = 0; part < parts; ++part)
            for (int tone = 0; tone < tones; ++tone)
                table[part][tone] = spin(-tone_at(tone) * ((part + 0.5) / parts - 0.5));
        return table;
    }();
    const int length = reader.chips() / parts;
    const Sample* samples = reader.read(alignment, index * reader.chips());
    Window window{{}, kernels().energy(samples, reader.chips()) + 1e-30f};
    for (int part = 0; part < parts; ++part) {
        const Sample sum =
            correlate(samples + part * length, &reader.tables().up[part * length], length);
        for (int tone = 0; tone < tones; ++tone)
            window.bins[tone] += sum * turns[part][tone];
    }
    return window;
}

// The latest run of windows that is about as good as any: a long preamble has many.
int find_run(const std::array<Window, windows>& all)
{
    std::array<float, windows - run_length + 1> scores{};
    for (int first = 0; first < int(scores.size()); ++first)
        for (int tone = 0; tone < tones; tone += 2) {
            float sum = 0;
            for (int n = first; n < first + run_length; ++n)
                sum += std::min(all[n].level(tone), 12.0f);
            scores[first] = std::max(scores[first], sum);
        }
    const float best = *std::max_element(scores.begin(), scores.end());
    int first = int(scores.size()) - 1;
    while (first > 0 && scores[first] < 0.97f * best)
        --first;
    return first;
}

int find_tone(const Window* run)
{
    std::array<float, tones> sums{};
    for (int n = 0; n < run_length; ++n)
        for (int tone = 0; tone < tones; ++tone)
            sums[tone] += std::sqrt(run[n].level(tone));
    return int(std::max_element(sums.begin(), sums.end()) - sums.begin());
}

struct Carrier {
    double step = 0;  // turns a symbol
    double drift = 0; // turns a symbol squared
    float power = 0;
};

Carrier find_carrier(const std::array<Sample, run_length>& peaks, double most_drift)
{
    constexpr int steps = 64;
    constexpr double drift_step = 0.015;
    static const Fft fft(steps);
    alignas(64) Sample straightened[steps] = {}, spectrum[steps];
    Carrier best;
    const int reach = int(std::lround(most_drift / drift_step));
    for (int index = -reach; index <= reach; ++index) {
        const double drift = index * drift_step;
        for (int n = 0; n < run_length; ++n)
            straightened[n] = peaks[n] * spin(-drift * square(n - (run_length - 1) / 2.0) / 2);
        fft(straightened, spectrum);
        for (int step = 0; step < steps; ++step)
            if (power_of(spectrum[step]) > best.power)
                best = {double(step) / steps, drift, power_of(spectrum[step])};
    }
    return best;
}

} // namespace

std::optional<ChirpRun> measure_run(const ChipReader& reader, const Detection& detection)
{
    const Alignment plain{detection.start};
    std::array<Window, windows> all;
    for (int n = 0; n < windows; ++n)
        all[n] = read_window(reader, plain, n + 1 - windows);
    const int first = find_run(all), tone = find_tone(&all[first]);

    // Each window counts by its noise, and none for much more than the typical one.
    std::array<float, run_length> sizes, energies;
    for (int n = 0; n < run_length; ++n) {
        sizes[n] = std::abs(all[first + n].bins[tone]);
        energies[n] = all[first + n].energy;
    }
    std::sort(sizes.begin(), sizes.end());
    std::sort(energies.begin(), energies.end());
    const float most_size = 1.3f * sizes[run_length / 2], typical = energies[run_length / 2];
    std::array<Sample, run_length> peaks;
    float weights = 0;
    for (int n = 0; n < run_length; ++n) {
        const Window& window = all[first + n];
        const float weight = std::min(typical / window.energy, 2.0f);
        peaks[n] = window.bins[tone] * weight *
                   std::min(most_size / (std::abs(window.bins[tone]) + 1e-30f), 1.0f);
        weights += weight;
    }
    const Carrier carrier = find_carrier(peaks, Tracker::most_drift(reader.sf(), reader.bw()));
    if (!(carrier.power > least_coherent_power * weights * typical))
        return std::nullopt;

    // The tone is the carrier less the delay, and the phase steps give the carrier's fraction.
    const double chips = reader.chips();
    const double bins = carrier.step + std::round(tone_at(tone) - carrier.step);
    ChirpRun run{{detection.start,
                  (first + 1 - windows + run_length / 2) * chips,
                  {0, bins / chips, carrier.drift / square(chips), bins - tone_at(tone), 0}},
                 std::sqrt(carrier.power) / weights,
                 square(sizes[run_length / 2 - 1]) > 18 * typical,
                 {}};
    for (int n = 0; n < windows; ++n)
        run.evidence[n] =
            magnitude_evidence(std::abs(all[n].bins[tone]), run.amplitude, all[n].energy);
    return run;
}

} // namespace lorakit
