// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/clean/stretch_spectra.h"

#include "dsp/maths.h"
#include "dsp/vectors.h"

namespace lorakit {
namespace {

constexpr int bins = StretchSpectra::bins, frames = StretchSpectra::frames;
constexpr int edge = bins / 4, channel_bins = 2 * edge + 1;
constexpr int watched_edge = edge + edge / 8; // most frames are a little off the middle

// The floor is the power that this share of the channel's bins stays under, so a signal may fill
// two thirds of the channel.
constexpr double floor_quantile = 0.3;
constexpr float deepest_floor = 1e-9f; // of the strongest bin, for signals without noise

// A line shows in this many frames, as on-off keying does. The slowest chirp passes a bin in three.
constexpr int line_frames = 6;
// In times the floor.
constexpr float line_power = 3.5f; // noise stays under 2.5
constexpr float loud_cell = 3;     // less is better left in than cut out
constexpr int skirt_bins = 2;

constexpr float burst_floor = 4; // times the quietest frame: the whole channel is loud for a while

// Its square adds up to one from frame to frame, so it serves for the way back too.
const std::array<float, bins>& sine_window()
{
    static const auto window = [] {
        std::array<float, bins> weights;
        for (int n = 0; n < bins; ++n)
            weights[n] = float(std::sin(pi * (n + 0.5) / bins));
        return weights;
    }();
    return window;
}

int wrapped(int bin) { return bin & (bins - 1); }

float sum_of(const float* values, int count)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int n = 0; n < count; ++n)
        sum += values[n];
    return sum;
}

float floor_of(const Sample* spectra)
{
    std::array<float, bins> all{};
    for (int frame = 0; frame < frames; ++frame)
        for (int bin = 0; bin < bins; ++bin)
            all[bin] += power_of(spectra[frame * bins + bin]);
    std::array<float, channel_bins> sums;
    for (int bin = -edge; bin <= edge; ++bin)
        sums[bin + edge] = all[wrapped(bin)];
    const auto low = sums.begin() + int(floor_quantile * channel_bins);
    std::nth_element(sums.begin(), low, sums.end());
    return std::max(*low, deepest_floor * *std::max_element(low, sums.end())) / frames;
}

} // namespace

void StretchSpectra::read(const Histories& histories, std::int64_t first)
{
    static const Fft fft(bins);
    thread_local Samples scratch;
    alignas(64) Sample windowed[bins];
    Sample* spectra = room_for(d_spectra, histories.size() * frames * bins);
    d_powers = {};
    int live = 0;
    for (const auto& history : histories) {
        const Sample* samples = history.view(first, reach, scratch);
        for (int frame = 0; frame < frames; ++frame) {
            weigh(samples + frame * hop, sine_window().data(), 1, windowed, bins);
            fft(windowed, spectra + frame * bins);
        }
        if (const float floor = floor_of(spectra); floor > 1e-30f) {
            const float old_share = float(live) / float(live + 1), scale = (1 - old_share) / floor;
            for (int frame = 0; frame < frames; ++frame)
                for (int bin = 0; bin < bins; ++bin)
                    d_powers[frame][bin] = old_share * d_powers[frame][bin] +
                                           scale * power_of(spectra[frame * bins + bin]);
            ++live;
        }
        spectra += frames * bins;
    }
}

StretchSpectra::Lines StretchSpectra::lines() const
{
    std::array<int, bins> counts{};
    float total = 0, all = 0, quietest = std::numeric_limits<float>::infinity();
    for (const Row& row : d_powers) {
        for (int bin = 0; bin < bins; ++bin)
            counts[bin] += row[bin] > line_power;
        const float sum =
            sum_of(&row[0], watched_edge + 1) + sum_of(&row[bins - watched_edge], watched_edge);
        all += sum_of(row.data(), bins) / frames;
        total += sum / frames;
        quietest = std::min(quietest, sum);
    }
    Lines found{};
    if (quietest * burst_floor < channel_bins)
        return found;
    for (int bin = -bins / 2; bin < bins / 2; ++bin) {
        if (counts[wrapped(bin)] < line_frames)
            continue;
        for (int near = bin - skirt_bins; near <= bin + skirt_bins; ++near)
            found.zone.set(wrapped(near));
        if (std::abs(bin) > watched_edge)
            continue;
        // Not the mean, to which a passing chirp would add.
        std::array<float, frames> powers;
        for (int frame = 0; frame < frames; ++frame)
            powers[frame] = d_powers[frame][wrapped(bin)];
        std::nth_element(powers.begin(), powers.end() - line_frames, powers.end());
        found.share += (powers[frames - line_frames] - 1) / total;
        found.width += 1.0f / channel_bins;
    }
    found.share = std::min(found.share, 1.0f);
    found.inside = total / all;
    return found;
}

void StretchSpectra::add_removed(const Zone& zone, int antenna, Sample* removed) const
{
    static const Fft inverse(bins, Fft::inverse);
    alignas(64) Sample masked[bins], samples[bins];
    Row shares{};
    for (int frame = 0; frame < frames; ++frame) {
        const Row& row = d_powers[frame];
        for (int bin = 0; bin < bins; ++bin)
            if (zone[bin]) {
                const float local = (row[wrapped(bin - 1)] + row[bin] + row[wrapped(bin + 1)]) / 3;
                shares[bin] = local > loud_cell ? 1 - 1 / local : 0;
            }
        weigh(&d_spectra[(antenna * frames + frame) * bins], shares.data(), 1.0f / bins, masked,
              bins);
        inverse(masked, samples);
        for (int n = 0; n < bins; ++n)
            removed[frame * hop + n] += samples[n] * sine_window()[n];
    }
}

} // namespace lorakit
