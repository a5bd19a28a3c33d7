// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/detector.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/vectors.h"

#include <tuple>

namespace lorakit {
namespace {

constexpr int views = 4;
constexpr int summed_windows = 8, kept_windows = 16;
constexpr float unit = 32; // the level of a cell with the mean power; the cap is 255
constexpr std::size_t most_runs = 6;

// Noise passes in about one window of 300, by the gamma distribution. False alarms are cheap.
int threshold_for(int sf) { return int(unit * (26.3 + 0.93 * (sf - 7))); }

} // namespace

Detector::Detector(int sf, Direction direction)
    : d_sf(sf), d_tables(chirp_tables(sf)), d_fft(chips(), Fft::forward, views),
      d_threshold(threshold_for(sf)), d_oldest_kept(-kept_windows)
{
    for (const bool down : {false, true}) {
        if (direction == (down ? Direction::up : Direction::down))
            continue;
        d_lanes.push_back({down,
                           std::vector<std::uint8_t>(kept_windows * views * chips()),
                           std::vector<std::uint16_t>(views * chips()),
                           {}});
        d_lanes.back().runs.reserve(most_runs);
    }
    d_peaks.reserve(64);
    d_rising.reserve(64);
}

std::uint8_t* Detector::levels(Lane& lane, std::int64_t window) const
{
    return &lane.levels[(window & (kept_windows - 1)) * lane.sums.size()];
}

void Detector::push(const Sample* on_chips, const Sample* between, std::vector<Detection>& found)
{
    thread_local Samples scratch;
    const int n = chips(), cells = views * n;
    Sample *dechirped = room_for(scratch, 2 * cells), *spectra = dechirped + cells;
    const float mean_power = (kernels().energy(on_chips, n) + kernels().energy(between, n)) / 2;
    const float scale = mean_power > 1e-30f ? unit / mean_power : 0;
    for (auto& lane : d_lanes) {
        const Sample* plain = (lane.down ? d_tables.up : d_tables.down).data();
        const Sample* half = (lane.down ? d_tables.up_half : d_tables.down_half).data();
        for (int view = 0; view < views; ++view)
            multiply(view & 2 ? between : on_chips, view & 1 ? half : plain, dechirped + view * n,
                     n);
        d_fft(dechirped, spectra);
        const int best =
            kernels().slide_power(spectra, scale, levels(lane, d_window - summed_windows),
                                  levels(lane, d_window), lane.sums.data(), cells);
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
        for (int age = 1; age <= summed_windows; ++age)
            std::transform(lane.sums.begin(), lane.sums.end(), levels(lane, d_window - age),
                           lane.sums.begin(), std::plus());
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

Detector::Peak Detector::peak_at(const Lane& lane, int cell, float power) const
{
    const int view = cell >> d_sf;
    const double bin = (cell & (chips() - 1)) + 0.5 * (view & 1);
    const bool between = view & 2;
    const int sum = lane.sums[cell];
    return {(lane.down ? -bin : bin) - 0.5 * between, between, sum,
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
            const float power = power_of(spectra[cell]) * scale;
            d_peaks.push_back(peak_at(lane, cell, power));
            if (lane.sums[cell] >= d_threshold && (power > 1.5f * unit || d_just_rewound))
                d_rising.push_back(d_peaks.back());
        }
    }
    for (auto run = lane.runs.begin(); run != lane.runs.end();) {
        if (continues(*run)) {
            ++run;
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

void Detector::open_runs(Lane& lane)
{
    std::sort(d_rising.begin(), d_rising.end(), [](const Peak& a, const Peak& b) {
        return std::tie(a.score, a.tone, a.between) > std::tie(b.score, b.tone, b.between);
    });
    for (const auto& peak : d_rising) {
        const auto covers = [&](const Run& run) { return distance(peak, run.peak) <= run.reach; };
        if (lane.runs.size() < most_runs &&
            std::none_of(lane.runs.begin(), lane.runs.end(), covers))
            lane.runs.push_back({peak, peak.sum, peak.score,
                                 2 + std::sqrt((peak.score - float(peak.sum)) / unit) / 4,
                                 position() - summed_windows * chips()});
    }
}

} // namespace lorakit
