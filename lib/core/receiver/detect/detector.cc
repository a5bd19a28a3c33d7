// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/detect/detector.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/vectors.h"

#include <tuple>

namespace lorakit {
namespace {

constexpr int views = 4; // whole and half bins, on the chips and between them
constexpr int gap = 8;   // after each spectrum: room to repeat bin 0
constexpr int summed_windows = 8, kept_windows = 16;
constexpr float unit = 40; // the level of a cell with the mean power; the cap is 255
constexpr std::size_t most_runs = 6;

// Noise passes in about one window of 300, by the gamma distribution. False alarms are cheap.
int threshold_for(int sf) { return int(unit * (25.0 + 0.8 * (sf - 7))); }

} // namespace

Detector::Detector(int sf, Direction direction)
    : d_sf(sf), d_tables(chirp_tables(sf)), d_fft(chips(), Fft::forward, 2, gap),
      d_threshold(threshold_for(sf)), d_oldest_kept(-kept_windows)
{
    for (const bool down : {false, true}) {
        if (direction == (down ? Direction::up : Direction::down))
            continue;
        d_lanes.push_back({down,
                           std::vector<std::uint16_t>(kept_windows * 2 * chips()),
                           std::vector<std::uint16_t>(views * chips()),
                           {}});
        d_lanes.back().runs.reserve(most_runs);
    }
    d_peaks.reserve(64);
    d_rising.reserve(64);
}

std::uint16_t* Detector::levels(Lane& lane, std::int64_t window) const
{
    return &lane.levels[(window & (kept_windows - 1)) * 2 * chips()];
}

void Detector::push(const Sample* on_chips, const Sample* between, std::vector<Detection>& found)
{
    thread_local Samples scratch;
    const int n = chips();
    Sample *dechirped = room_for(scratch, 4 * n + 2 * gap), *spectra = dechirped + 2 * n;
    const float mean_power = kernels().energy(on_chips, n);
    const float scale = mean_power > 1e-30f ? unit / mean_power : 0;
    for (auto& lane : d_lanes) {
        const Sample* reference = (lane.down ? d_tables.up : d_tables.down).data();
        multiply(on_chips, reference, dechirped, n);
        multiply(between, reference, dechirped + n, n);
        d_fft(dechirped, spectra);
        int best = 0;
        for (const int phase : {0, 1}) {
            Sample* bins = spectra + phase * (n + gap);
            bins[n] = bins[0];
            const int first = phase * n;
            best = std::max(best, kernels().slide_power(
                                      bins, scale, levels(lane, d_window - summed_windows) + first,
                                      levels(lane, d_window) + first, &lane.sums[2 * first], n));
        }
        if (best >= d_threshold || !lane.runs.empty())
            follow_runs(lane, spectra, scale, found);
    }
    ++d_window;
    d_just_rewound = false;
    d_oldest_kept = std::max(d_oldest_kept, d_window - kept_windows);
}

void Detector::rewind(std::int64_t chip)
{
    const auto window = std::max<std::int64_t>(floor_divide(chip, chips()), 0);
    if (window >= d_window)
        return;
    const bool sums_known = window - summed_windows >= d_oldest_kept;
    d_window = sums_known ? window : std::max<std::int64_t>(window - summed_windows + 1, 0);
    if (!sums_known)
        d_oldest_kept = d_window - summed_windows;
    for (auto& lane : d_lanes) {
        std::fill(lane.sums.begin(), lane.sums.end(), 0);
        if (!sums_known)
            std::fill(lane.levels.begin(), lane.levels.end(), 0);
        for (int age = 1; sums_known && age <= summed_windows; ++age)
            for (int view = 0, n = chips(); view < views; ++view) {
                const std::uint16_t* packed = levels(lane, d_window - age) + view / 2 * n;
                std::uint16_t* sums = &lane.sums[view * n];
                for (int bin = 0; bin < n; ++bin)
                    sums[bin] += packed[bin] >> view % 2 * 8 & 255;
            }
        lane.runs.clear();
    }
    d_just_rewound = true;
}

std::int64_t Detector::first_open() const
{
    auto first = position();
    for (const auto& lane : d_lanes)
        for (const auto& run : lane.runs)
            first = std::min(first, run.first);
    return first;
}

Detector::Peak Detector::peak_at(const Lane& lane, int cell, const Sample* spectra,
                                 float scale) const
{
    const bool half = cell >> d_sf & 1, between = cell >> d_sf & 2;
    const int index = cell & (chips() - 1), sum = lane.sums[cell];
    const Sample* bin = spectra + between * (chips() + gap) + index;
    const float power = scale * (half ? power_of(bin[0] - bin[1]) / 2 : power_of(bin[0]));
    return {(lane.down ? -1 : 1) * (index + 0.5 * half) - 0.5 * between, between, sum, power / unit,
            float(sum) + std::max(power - 255, 0.0f)};
}

double Detector::distance(const Peak& a, const Peak& b) const
{
    return std::abs(fraction((a.tone - b.tone) / chips())) * chips();
}

void Detector::follow_runs(Lane& lane, const Sample* spectra, float scale,
                           std::vector<Detection>& found)
{
    d_peaks.clear();
    d_rising.clear();
    const int least = d_threshold * 4 / 5; // lower than to begin, or noise would chop runs up
    for (int first = 0, cells = int(lane.sums.size()); first < cells; first += 32) {
        std::uint16_t best = 0;
        for (int cell = first; cell < first + 32; ++cell)
            best = std::max(best, lane.sums[cell]);
        for (int cell = first; best >= least && cell < first + 32; ++cell) {
            if (lane.sums[cell] < least)
                continue;
            d_peaks.push_back(peak_at(lane, cell, spectra, scale));
            if (lane.sums[cell] >= d_threshold && (d_peaks.back().power > 1.5f || d_just_rewound))
                d_rising.push_back(d_peaks.back());
        }
    }
    for (auto run = lane.runs.begin(); run != lane.runs.end();) {
        if (continues(*run)) {
            const auto met = [&](const Run& older) { return distance(older.peak, run->peak) < 1; };
            run = std::any_of(lane.runs.begin(), run, met) ? lane.runs.erase(run) : run + 1;
            continue;
        }
        // Keep the cell's half-chip phase: with a carrier offset, it is all that is known of it.
        const double phase = 0.5 * run->peak.between;
        const double tone = fraction((run->peak.tone + phase) / chips()) * chips();
        found.push_back(
            {d_sf, lane.down, double(position()) + phase - std::floor(tone + 0.25), run->first});
        run = lane.runs.erase(run);
    }
    open_runs(lane);
}

bool Detector::continues(Run& run) const
{
    const Peak* best = nullptr;
    for (const auto& peak : d_peaks)
        if (distance(peak, run.peak) <= 1.5 && (!best || peak.score > best->score))
            best = &peak;
    if (!best || best->sum < 0.6 * run.best_sum)
        return false;
    run.best_sum = std::max(run.best_sum, best->sum);
    run.best_score *= 0.9f;
    if (best->score >= run.best_score) {
        run.peak = *best;
        run.best_score = best->score;
    }
    return true;
}

bool Detector::in_shadow(const Peak& peak, const Run& run) const
{
    // Sidelobes fall as 1 / distance.
    const double bins = distance(peak, run.peak);
    return bins <= 2 ||
           (run.peak.power > 20 && std::sqrt(peak.power) < 1.5 + std::sqrt(run.peak.power) / bins);
}

void Detector::open_runs(Lane& lane)
{
    std::sort(d_rising.begin(), d_rising.end(), [](const Peak& a, const Peak& b) {
        return std::tie(a.score, a.tone, a.between) > std::tie(b.score, b.tone, b.between);
    });
    for (const auto& peak : d_rising) {
        const auto shades = [&](const Run& run) { return in_shadow(peak, run); };
        if (lane.runs.size() < most_runs &&
            std::none_of(lane.runs.begin(), lane.runs.end(), shades))
            lane.runs.push_back(
                {peak, peak.sum, peak.score, position() - summed_windows * chips()});
    }
}

} // namespace lorakit
