// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/signal/chip_reader.h"

#include "dsp/kernels.h"
#include "dsp/low_pass.h"
#include "dsp/maths.h"
#include "dsp/vectors.h"
#include "dsp/work.h"

namespace lorakit {
namespace {

constexpr int half_taps = FilterTaps().size(); // for each of the two samples of a chip
constexpr int phase_count = 128;
constexpr double farthest_sample = 1e17; // an alignment that has run away must not overflow
constexpr int segment = 256; // chips: short enough to share a phase at any real clock error

struct PhaseTaps {
    FilterTaps even, odd;
};

const std::vector<PhaseTaps>& filter_phases()
{
    static const auto table = [] {
        std::vector<PhaseTaps> phases(phase_count);
        for (int phase = 0; phase < phase_count; ++phase) {
            const double centre = half_taps - 1 + (phase + 0.5) / phase_count;
            const auto taps = low_pass(2 * half_taps, 0.255, centre, 3.5);
            for (int k = 0; k < half_taps; ++k) {
                phases[phase].even[k] = taps[2 * k];
                phases[phase].odd[k] = taps[2 * k + 1];
            }
        }
        return phases;
    }();
    return table;
}

} // namespace

ChipReader::ChipReader(const Histories& histories, int sf, bool down, double bw)
    : d_histories(&histories), d_sf(sf), d_down(down), d_bw(bw), d_tables(&chirp_tables(sf))
{
}

ChipReader ChipReader::through(const Beam& beam) const
{
    ChipReader reader = *this;
    reader.d_beam = beam;
    return reader;
}

const Sample* ChipReader::gather(std::int64_t first, int count) const
{
    thread_local Samples scratch, mixed;
    if (antennas() == 1 && !d_down)
        return d_histories->front().view(first, count, scratch);
    Sample* out = room_for(mixed, count);
    if (antennas() == 1)
        d_histories->front().read(first, count, out);
    else
        std::fill_n(out, count, Sample());
    for (std::size_t antenna = 0; antennas() > 1 && antenna < antennas(); ++antenna)
        if (const Sample weight = d_beam[antenna]; weight != 0.0f)
            kernels().add_scaled((*d_histories)[antenna].view(first, count, scratch),
                                 d_down ? std::conj(weight) : weight, out, count);
    if (d_down)
        conjugate(out, count);
    return out;
}

void ChipReader::read(const Alignment& alignment, int first_chip, Sample* out) const
{
    const int count = chips();
    constexpr int most = 2 * (segment + half_taps);
    alignas(64) thread_local Sample wide[most], carrier[most], even[most / 2], odd[most / 2];
    count_work(count);
    std::fill_n(out, count, Sample());
    for (int done = 0; done < count; done += segment) {
        const int length = std::min(segment, count - done), padded = length + half_taps;
        const double half = (length - 1) / 2.0;
        const double at = 2 * (alignment.position(first_chip + done + half) - half);
        if (!(std::abs(at) < farthest_sample))
            return;
        const auto first = std::int64_t(std::floor(at)) - (half_taps - 1);
        const Sample* heard = gather(first, 2 * padded);
        const double start = double(first) / 2;
        kernels().sweep({-alignment.turns_at(start), -alignment.frequency_at(start) / 2,
                         -alignment[Alignment::drift] / 4},
                        1, carrier, 2 * padded);
        multiply(heard, carrier, wide, 2 * padded);
        kernels().deinterleave(wide, even, odd, padded);
        const int phase = std::min(int((at - std::floor(at)) * phase_count), phase_count - 1);
        const auto& taps = filter_phases()[phase];
        kernels().add_filtered(even, taps.even, out + done, length);
        kernels().add_filtered(odd, taps.odd, out + done, length);
    }
}

const Sample* ChipReader::read(const Alignment& alignment, int first_chip) const
{
    thread_local Samples scratch;
    read(alignment, first_chip, room_for(scratch, chips()));
    return scratch.data();
}

float ChipReader::kept(const Alignment& alignment, int first_chip) const
{
    const double at = 2 * alignment.position(first_chip);
    if (!(std::abs(at) < farthest_sample))
        return 1;
    float sum = 0;
    for (const auto& history : *d_histories)
        sum += history.kept(std::int64_t(at), 2 * chips());
    return sum / float(antennas());
}

bool ChipReader::any_cleaned(double begin, double end) const
{
    if (!(2 * std::abs(begin) < farthest_sample && 2 * std::abs(end) < farthest_sample))
        return false;
    return std::any_of(d_histories->begin(), d_histories->end(), [&](const History& history) {
        return history.any_cleaned(std::int64_t(2 * begin), std::int64_t(2 * end));
    });
}

ChirpFit ChipReader::fit(const Sample* samples, const Chirp& chirp) const
{
    const int n = chips(), wrap = n - chirp.shift;
    const Samples& reference = chirp.falling ? d_tables->up : d_tables->down;
    Sample before[2], after[2];
    kernels().moments(samples, &reference[chirp.shift], wrap, before);
    kernels().moments(samples + wrap, reference.data(), chirp.shift, after);

    const Sample turn = std::conj(reference[chirp.shift]) * spin(-chirp.phase);
    const float middle = float(n - 1) / 2, sign = chirp.falling ? -1 : 1;
    const Sample sum = before[0] + after[0], ramp = before[1] + after[1] - middle * sum;
    const double share = double(chirp.shift) / n;
    const float rest = kernels().energy(samples, n) - power_of(sum) / float(n);
    return {turn * sum,
            turn * (ramp + float(wrap) * after[0]) / float(n),
            turn * (ramp + float(chirp.shift) * before[0]) * (sign / float(n)),
            sign * (1 - 6 * share * (1 - share)),
            std::max(rest * float(n) / float(n - 1), 1e-5f * power_of(sum) / float(n) + 1e-30f),
            chirp.start + middle};
}

void ChipReader::transform(const Sample* samples, const Samples& reference, Sample* spectrum) const
{
    thread_local Samples scratch;
    Sample* dechirped = room_for(scratch, chips());
    multiply(samples, reference.data(), dechirped, chips());
    d_tables->fft(dechirped, spectrum);
}

} // namespace lorakit
