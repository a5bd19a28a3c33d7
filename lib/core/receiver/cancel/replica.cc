// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/cancel/replica.h"

#include "dsp/vectors.h"
#include "receiver/signal/evidence.h"

namespace lorakit {
namespace {

constexpr int path_reach = ChipReader::margin; // chips

// The sync word's shifts can be 8X or negative, so take the likeliest of the bins themselves.
int sync_symbol(const ChipReader& reader, const PilotFit& pilots, int index)
{
    Samples spectrum(reader.chips());
    reader.transform(reader.read(pilots.tracker.alignment(), index * reader.chips()),
                     reader.tables().down, spectrum.data());
    const auto miss = [&](int shift) { return power_of(spectrum[shift] - pilots.amplitude); };
    int best = 0;
    for (int shift = 2; shift < reader.chips(); shift += 2)
        if (miss(shift) * (shift % 8 ? 10.0f : 1.0f) < miss(best))
            best = shift;
    return best;
}

struct Measured {
    Sample gain;
    float weight; // zero for a chirp that is not known
};

// The mean of a chirp's gain and its neighbours', less what strangers added to single ones.
Sample smoothed_gain(const std::vector<Measured>& all, int index)
{
    constexpr int reach = 5;
    const auto begin = all.begin() + std::max(index - reach, 0);
    const auto end = all.begin() + std::min(index + reach + 1, int(all.size()));
    Sample mean = 0;
    for (int pass = 0; pass < 3; ++pass) {
        Sample sum = 0;
        float weights = 1e-30f;
        for (auto one = begin; one != end; ++one) {
            const float surprise = pass ? power_of(one->gain - mean) * one->weight : 0;
            const float weight = one->weight / (1 + surprise / 2);
            sum += one->gain * weight;
            weights += weight;
        }
        mean = sum / weights;
    }
    return mean;
}

} // namespace

Replica::Replica(const ChipReader& reader, const PilotFit& pilots, int preamble, Style style,
                 const std::vector<int>& shifts)
    : d_sf(reader.sf()), d_down(reader.down()), d_paths(reader.echoes())
{
    d_paths.push_back({0, 1});
    const ChirpGrid grid{d_sf, style.timing};
    std::vector<Piece> before, after;
    for (int n = 0; n < preamble; ++n)
        before.push_back({grid.chirp(ChirpGrid::last_preamble - n), {}, 1});
    for (int index = -2; index < ChirpGrid::first_symbol; ++index)
        after.push_back(
            {grid.chirp(index, index < 0 ? sync_symbol(reader, pilots, index) : 0), {}, 1});
    for (int n = 0; n < int(shifts.size()); ++n)
        after.push_back(
            {grid.chirp(ChirpGrid::first_symbol + n, shifts[n]), {}, float(shifts[n] >= 0)});

    track(reader, pilots, std::move(before), style);
    std::reverse(d_pieces.begin(), d_pieces.end());
    track(reader, pilots, std::move(after), style);
    measure_gains(reader.history(), style.coherent);
}

void Replica::track(const ChipReader& reader, const PilotFit& pilots, std::vector<Piece> pieces,
                    Style style)
{
    Tracker tracker = pilots.tracker;
    if (!style.steady)
        tracker.loosen();
    for (const auto& [chirp, alignment, gain] : pieces) {
        tracker.move_to(chirp.start + chirp.length / 2);
        const Alignment applied = tracker.alignment();
        if (gain != 0.0f && chirp.length == reader.chips())
            tracker.observe(reader.fit(applied, chirp), applied, pilots.amplitude, 1,
                            style.coherent || (style.steady && chirp.start < 2 * reader.chips()));
    }
    const auto path = tracker.smoothed();
    for (std::size_t n = 0; n < pieces.size(); ++n)
        d_pieces.push_back({pieces[n].chirp, path[n], pieces[n].gain});
}

void Replica::measure_gains(const History& history, bool coherent)
{
    thread_local Samples scratch;
    std::vector<Measured> measured;
    for (const auto& piece : d_pieces) {
        const auto first = std::int64_t(std::ceil(2 * piece.start()));
        const int count = 2 * piece.chirp.length;
        Sample *heard = room_for(scratch, 2 * count), *model = heard + count;
        history.read(first, count, heard);
        std::fill_n(model, count, Sample());
        add_piece(piece, double(first) / 2, 0.5, 0, model, count);
        const float energy = kernels().energy(model, count) + 1e-30f;
        const Sample gain = correlate(heard, model, count) / energy;
        const float rest = kernels().energy(heard, count) - power_of(gain) * energy;
        const float variance =
            std::max(rest, 0.0f) / (energy * float(count) / 2) + 1e-3f * power_of(gain);
        measured.push_back({gain, variance > 1e-30f && piece.gain != 0.0f ? 1 / variance : 0});
    }
    for (int n = 0; n < int(d_pieces.size()); ++n) {
        d_pieces[n].gain *= coherent ? smoothed_gain(measured, n) : measured[n].gain;
    }
}

void Replica::add_piece(const Piece& piece, double first, double spacing, double shift, Sample* out,
                        std::size_t count) const
{
    thread_local Samples scratch;
    const auto& [chirp, alignment, gain] = piece;
    if (gain == 0.0f)
        return;
    const double chips = 1 << d_sf, pace = 1 / (1 + alignment[Alignment::stretch]);
    const double sign = d_down ? -1 : 1, slope = (chirp.falling ? -1 : 1) / chips;
    const double wrap = std::min<double>(chips - chirp.shift, chirp.length);
    for (const auto& [delay, path_gain] : d_paths) {
        const double start = piece.start() + delay;
        const auto index_at = [&](double t) {
            return std::size_t(
                std::clamp(std::ceil((start + t / pace - first) / spacing), 0.0, double(count)));
        };
        // On either side of the wrap the phase is a parabola.
        for (const auto& [from, to] :
             {std::pair(0.0, wrap), std::pair(wrap, double(chirp.length))}) {
            const std::size_t begin = index_at(from), length = index_at(to) - begin;
            const double position = first + double(begin) * spacing, t = (position - start) * pace;
            const double pitch = slope * (t + chirp.shift - chips * (from > 0 ? 1.5 : 0.5));
            const Sweep sweep{
                sign * (chirp.turns(d_sf, t) + alignment.turns_at(position)) + shift * position,
                (sign * (pitch * pace + alignment.frequency_at(position)) + shift) * spacing,
                sign * (slope * square(pace) + alignment[Alignment::drift]) * square(spacing)};
            Sample* samples = room_for(scratch, length);
            kernels().sweep(sweep, gain * (d_down ? std::conj(path_gain) : path_gain), samples,
                            length);
            volk_32fc_x2_add_32fc(out + begin, out + begin, samples, unsigned(length));
        }
    }
}

void Replica::add_to(double first, double spacing, double shift, Sample* out,
                     std::size_t count) const
{
    const double last = first + double(count) * spacing;
    auto piece = std::partition_point(d_pieces.begin(), d_pieces.end(), [&](const Piece& one) {
        return one.end() + path_reach < first;
    });
    for (; piece != d_pieces.end() && piece->start() - path_reach < last; ++piece)
        add_piece(*piece, first, spacing, shift, out, count);
}

void Replica::subtract_from(History& history, float sign) const
{
    constexpr int count = 4096;
    Samples samples(count);
    const auto last = std::int64_t(2 * (end() + path_reach));
    for (auto first = std::int64_t(2 * (start() - path_reach)); first < last; first += count) {
        std::fill(samples.begin(), samples.end(), Sample());
        add_to(double(first) / 2, 0.5, 0, samples.data(), count);
        if (sign < 0)
            std::transform(samples.begin(), samples.end(), samples.begin(), std::negate());
        history.subtract(first, count, samples.data());
    }
}

} // namespace lorakit
