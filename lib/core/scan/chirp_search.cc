// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan/chirp_search.h"

#include "dsp/maths.h"
#include "dsp/vectors.h"

#include <map>

namespace lorakit {
namespace {

constexpr std::size_t strip_bins = 2048; // so much of a tile stays in the cache for all modes

// The next size that transforms fast and is a multiple of 16.
std::size_t bins_from(double least)
{
    for (std::size_t unit = 16;; unit *= 2)
        for (const std::size_t factor : {1, 2, 3, 4, 5, 6})
            if (double(unit * factor) >= least)
                return unit * factor;
}

} // namespace

ChirpSearch::ChirpSearch(double rate, const std::vector<ChirpMode>& modes, std::int64_t first)
    : d_rate(rate), d_start(first)
{
    std::map<std::size_t, std::vector<ChirpMode>> by_bins;
    for (const auto& mode : modes)
        by_bins[bins_for(mode)].push_back(mode);
    for (const auto& [bins, served] : by_bins) {
        std::vector<SawtoothSums> sums;
        std::size_t reach = 0;
        for (std::size_t low = 0; low < bins; low += strip_bins)
            for (const auto& mode : served) {
                sums.emplace_back(mode, rate, bins, low, std::min(strip_bins, bins - low));
                reach = std::max(reach, sums.back().reach());
            }
        d_resolutions.push_back({Spectrogram(bins, reach - bins), std::move(sums), {}});
    }
}

// The score is best where a chirp crosses 2 or 3 bins in a window, and a third lower at 0.4 and 8.
std::size_t ChirpSearch::bins_for(const ChirpMode& mode) const
{
    constexpr double most_crossed = 6.4;
    double window = 4e-3; // seconds: for SF12 at 7.8 kHz, as short as a Level allows
    while (mode.slope() * square(window) > most_crossed)
        window /= 4;
    return bins_from(window * d_rate);
}

double ChirpSearch::lag_seconds(const ChirpMode& mode) const
{
    return double((Spectrogram::tile_rows + 2) * bins_for(mode) / 2) / d_rate;
}

void ChirpSearch::Resolution::take_tile()
{
    const std::size_t rows = spectrogram.take_tile();
    for (auto& one : sums)
        one.add_tile(spectrogram, rows, found);
}

std::vector<ChirpTrain> ChirpSearch::advance(const DelayLine& samples, ThreadPool& pool)
{
    const std::int64_t next = d_start + d_first + std::int64_t(d_held);
    const auto count = std::size_t(samples.end() - next);
    samples.read(next, count, room_for(d_samples, d_held + count) + d_held);
    d_held += count;

    pool.for_each(d_resolutions.size(), [&](std::size_t index) {
        Resolution& resolution = d_resolutions[index];
        for (;;) {
            const auto used = std::size_t(resolution.spectrogram.position() - d_first);
            if (!resolution.spectrogram.fill(d_samples.data() + used, d_held - used))
                break;
            resolution.take_tile();
        }
    });

    auto used = d_held;
    for (const auto& resolution : d_resolutions)
        used = std::min(used, std::size_t(resolution.spectrogram.position() - d_first));
    std::copy(d_samples.begin() + used, d_samples.begin() + d_held, d_samples.begin());
    d_held -= used;
    d_first += std::int64_t(used);
    return collect();
}

std::vector<ChirpTrain> ChirpSearch::finish()
{
    for (auto& resolution : d_resolutions)
        resolution.take_tile();
    return collect();
}

std::vector<ChirpTrain> ChirpSearch::collect()
{
    std::vector<ChirpTrain> found;
    for (auto& resolution : d_resolutions) {
        found.insert(found.end(), resolution.found.begin(), resolution.found.end());
        resolution.found.clear();
    }
    for (auto& train : found)
        train.end += double(d_start) / d_rate;
    return found;
}

} // namespace lorakit
