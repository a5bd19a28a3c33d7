// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan/sawtooth.h"

#include "dsp/maths.h"

namespace lorakit {
namespace {

// Noise passes a few times a second in a band of 2 MHz, all modes together.
constexpr double least_score = 5.1;

// A weak preamble's strokes vary by up to this many times as much as those of noise. Where they
// vary more, some other signal has crossed a few of them, and the score is lowered to match.
constexpr double usual_spread = 1.6;

std::size_t whole_groups(double count)
{
    return std::size_t(std::ceil(count / level_group)) * level_group;
}

} // namespace

SawtoothSums::SawtoothSums(const ChirpMode& mode, double rate, std::size_t bins, std::size_t first,
                           std::size_t count)
    : d_mode(mode), d_rate(rate), d_bins(bins), d_first(first), d_count(count),
      d_span(mode.bw / rate * double(bins)),
      d_period(mode.symbol_seconds() * rate / double(bins / 2))
{
    // Strokes begin on whole bins, so that they join up without rounding.
    for (int n = 0; n < 4; ++n) {
        const double low = std::round(n * d_span / 4);
        d_heights[n] = int(std::round((n + 1) * d_span / 4) - low);
        d_starts[n] = low / d_span * d_period;
    }
    d_width = whole_groups(double(whole_groups(double(count))) + d_span + 1);
    const double root = std::sqrt(train_chirps * d_period);
    d_noise = level_unit * root;
    d_threshold = least_score + (square(least_score) - 1) / (4 * root); // a short sum is skewed
    d_strokes.reserve(strokes * d_width); // filled as it is used, so a short stream costs little
}

std::size_t SawtoothSums::reach() const { return d_first + d_width + std::size_t(d_span / 4) + 3; }

double SawtoothSums::start_of(std::int64_t stroke) const
{
    return double(stroke >> 2) * d_period + d_starts[stroke & 3];
}

void SawtoothSums::add_tile(const Spectrogram& spectrogram, std::size_t rows,
                            std::vector<ChirpTrain>& found)
{
    const std::int64_t top = d_row, bottom = top + std::int64_t(rows);
    const double slope = (d_mode.down ? -d_span : d_span) / d_period;
    while (d_row < bottom) {
        const auto end = std::int64_t(start_of(d_stroke + 1) + 0.999);
        const auto count = std::size_t(std::min(end, bottom) - d_row);
        // A stroke is filed under its lowest bin.
        double bin = (double(d_row) - start_of(d_stroke)) * slope + 0.5 +
                     (d_mode.down ? d_heights[d_stroke & 3] : 0);
        std::size_t starts[Spectrogram::tile_rows];
        for (std::size_t n = 0; n < count; ++n, bin += slope)
            starts[n] =
                (std::size_t(d_row - top) + n) * spectrogram.stride() + std::size_t(int(bin));
        if (d_stroke < strokes) {
            d_strokes.resize(std::size_t(d_stroke + 1) * d_width);
            d_folded.resize(4 * d_width);
            d_sums.resize(whole_groups(double(d_count)));
        }
        int& summed = d_rows[slot(d_stroke)];
        scan_loops().add_rows(spectrogram.levels() + d_first, starts, count, summed == 0,
                              sums_of(d_stroke), folded(d_stroke), d_width);
        summed += int(count);
        d_row += std::int64_t(count);
        if (d_row == end) {
            end_stroke(found);
            d_rows[slot(++d_stroke)] = 0;
        }
    }
}

void SawtoothSums::end_stroke(std::vector<ChirpTrain>& found)
{
    // The tooth's strokes in time order, and their bins above its lowest.
    std::array<int, 4> places;
    std::array<const Level*, 4> rows;
    for (int n = 0, place = 0; n < 4; ++n) {
        const int part = d_mode.down ? 3 - n : n;
        places[part] = place;
        rows[part] = folded(d_stroke - 3 + part) + place;
        place += d_heights[(d_stroke - 3 + part) & 3];
    }
    const auto least = Level(d_threshold * d_noise);
    if (!scan_loops().add_four(&rows, least, nullptr, d_sums.size()))
        return;
    scan_loops().add_four(&rows, least, d_sums.data(), d_sums.size());
    for (std::size_t first = 0; first < d_count; first += 16) {
        Level highest = 0;
        for (std::size_t n = 0; n < 16; ++n)
            highest = std::max(highest, d_sums[first + n]);
        for (std::size_t bin = first; highest > least && bin < first + 16; ++bin)
            if (d_sums[bin] > least && (bin == 0 || d_sums[bin] > d_sums[bin - 1]) &&
                (bin + 1 == d_count || d_sums[bin] >= d_sums[bin + 1]))
                judge(bin, places, found);
    }
}

void SawtoothSums::judge(std::size_t bin, const std::array<int, 4>& places,
                         std::vector<ChirpTrain>& found)
{
    const auto sum_at = [&](int age, int place) -> double {
        const auto at = bin + std::size_t(place);
        return at < d_width && age <= d_stroke ? sums_of(d_stroke - age)[at] : 0;
    };
    const double sum = d_sums[bin], level = sum / (train_chirps * d_period);
    double scatter = 0;
    for (int age = 0; age < strokes; ++age)
        if (const int rows = d_rows[slot(d_stroke - age)])
            scatter += square(sum_at(age, places[3 - age % 4]) - level * rows) / rows;
    const double spread = std::sqrt(scatter / (strokes - 1)) / level_unit;
    const double score = sum / d_noise / std::max(spread / usual_spread, 1.0);
    if (score < d_threshold)
        return;

    // The true sawtooth lies between two of ours: what it lacks at one end it has past the other.
    const int lap = int(std::round(d_mode.down ? -d_span : d_span));
    double later = 0;
    for (int age = 0; age + 4 < strokes; age += 4)
        later += sum_at(age, places[3]) - sum_at(age + 3, places[0]) +
                 sum_at(age + 3, places[0] + lap) - sum_at(age + 4, places[3] - lap);
    const double shift =
        std::clamp(later / (2 * sum) * train_chirps / (train_chirps - 1), -0.125, 0.125) * lap;
    const double middle = double(d_first + bin) + d_span / 2, bin_width = d_rate / double(d_bins);
    const auto hertz = [&](double place) {
        return fraction(place / double(d_bins) - 0.5) * d_rate;
    };
    const double end = (start_of(d_stroke + 1) + 1) * double(d_bins / 2) / d_rate;
    found.push_back(
        {d_mode, hertz(middle + shift), end, score, hertz(middle + lap / 2.0), bin_width});
}

} // namespace lorakit
