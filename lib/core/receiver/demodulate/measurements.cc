// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/demodulate/measurements.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "receiver/synchronise/preamble.h"

namespace lorakit {
namespace {

constexpr double filter_gain = 0.98, noise_bandwidth = 0.985; // of ChipReader
constexpr double most_snr = 99; // dB, either way: for a stream with no noise, or a dead antenna
constexpr int usual_preamble = 8;

double snr_in_decibels(double ratio) { return std::clamp(decibels(ratio), -most_snr, most_snr); }

// A strong signal in a channel that moves is read as well as the model fits, not as the noise
// allows. So a rival counts by the share of the best shift's evidence that it lacks.
void temper(float* row, int chips)
{
    constexpr float plain_lead = 3, full_lead = 40; // nats
    const float best = kernels().maximum(row, chips);
    for (int shift = 0; shift < chips && best > full_lead; ++shift)
        row[shift] =
            std::max(row[shift], best - plain_lead - (best - row[shift]) * (full_lead / best));
}

} // namespace

Measurements::Measurements(const ChipReader& reader, std::shared_ptr<const PilotFit> pilots,
                           bool steady, const Tuning& tuning)
    : d_reader(reader), d_pilots(std::move(pilots)), d_steady(steady), d_tuning(tuning),
      d_preamble(1, d_pilots->tracker.alignment()), d_noises(reader.antennas(), 1)
{
    if (!d_pilots->plausible())
        return;
    d_preamble =
        follow_preamble(reader, *d_pilots, steady, tuning.preamble.value_or(usual_preamble));
    for (std::size_t antenna = 0; antenna < d_noises.size(); ++antenna)
        d_noises[antenna] = measure_noise(reader.through(only_antenna(antenna)), *d_pilots, steady);
}

double Measurements::start() const
{
    return d_preamble.back().position((ChirpGrid::last_preamble + 1.0 - double(d_preamble.size())) *
                                      d_reader.chips());
}

Frame Measurements::describe(const ChannelSummary& channel, const NibbleEvidence& sync_word,
                             const Alignment& latest, double end) const
{
    const double pace = d_tuning.chip_rate, chips = d_reader.chips(),
                 sign = d_reader.down() ? -1 : 1;
    Frame frame;
    frame.time = d_tuning.seconds_at(std::max(start(), 0.0));
    frame.sample = std::llround(frame.time * d_tuning.rate);
    frame.duration = (end - start()) / pace;
    frame.frequency = d_tuning.frequency;
    frame.bw = d_tuning.bw;
    frame.sf = d_reader.sf();
    frame.sync_word = choose_sync_word(sync_word, d_tuning.sync_word);
    frame.preamble = int(d_preamble.size());
    frame.direction = d_reader.down() ? Direction::down : Direction::up;

    double power = 0, snr = 0;
    for (std::size_t antenna = 0; antenna < d_noises.size(); ++antenna) {
        const double own = channel.power[antenna] / square(filter_gain * chips);
        const double ratio = own * noise_bandwidth / std::max<double>(d_noises[antenna], 1e-30);
        power += own / double(d_noises.size());
        snr += ratio / double(d_noises.size());
        if (d_noises.size() > 1)
            frame.antennas.push_back(
                {snr_in_decibels(ratio), antenna ? sign * 360 * channel.phase[antenna] : 0});
    }
    frame.power = decibels(power);
    frame.snr = snr_in_decibels(snr);

    const Alignment& first = d_pilots->tracker.alignment();
    frame.cfo = sign * first.frequency_at(first.position(pilot_centre(frame.sf))) * pace +
                d_tuning.mixed - d_tuning.channel_offset;
    frame.drift = sign * latest[Alignment::drift] * square(pace);
    // A side tuning's clock is not the corrected one.
    frame.ppm = (pace / d_tuning.bw - 1 - latest[Alignment::stretch]) * 1e6 + d_tuning.ppm;
    frame.doppler_spread = channel.doppler * pace / chips;
    frame.delay_spread = channel.delay_spread / pace;
    return frame;
}

Frame Measurements::describe() const
{
    const Alignment& alignment = d_pilots->tracker.alignment();
    ChannelSummary channel;
    channel.power.fill(square(d_pilots->amplitude));
    Frame frame = describe(channel, d_pilots->nibble_evidence, alignment,
                           alignment.position(2.25 * d_reader.chips()));
    frame.antennas.clear();
    return frame;
}

SoftFrame Measurements::soft_frame(const Reading& reading, const Layout& layout, int rows) const
{
    const SymbolReader& symbols = reading.symbols;
    const int lead = layout.lead_symbols();
    // A frame that has stopped is measured by its header.
    ChannelSummary channel =
        symbols.summarise(lead, lead + (reading.stopped ? 8 : layout.symbol_count()));
    SoftFrame soft{
        describe(channel, symbols.sync_word(), symbols.alignment(),
                 reading.end_of(layout.symbol_count())),
        layout.header.length,
        layout.header.has_crc,
        layout.sx127x,
        std::vector(reading.rows(),
                    reading.rows() + (std::size_t(std::min(rows, reading.count())) << layout.sf)),
        std::move(channel.gains)};
    soft.likelihoods.resize(std::size_t(rows) << layout.sf);
    for (int row = 0; row < rows && !symbols.track().dynamics().steady(); ++row)
        temper(&soft.likelihoods[std::size_t(row) << layout.sf], d_reader.chips());
    soft.gains.resize(rows, reading.stopped ? 0 : soft.gains.back());
    for (Sample& gain : soft.gains)
        gain = (d_reader.down() ? std::conj(gain) : gain) / float(filter_gain * d_reader.chips());
    soft.cleaned = d_reader.any_cleaned(
        reading.end_of(0), reading.end_of(std::min(layout.symbol_count(), reading.count())));
    soft.frame.cr = layout.header.cr;
    soft.frame.implicit = layout.implicit;
    soft.frame.ldro = layout.ldro;
    return soft;
}

ChannelEstimate Measurements::estimate(const Reading& reading, const std::vector<int>& shifts) const
{
    ChannelEstimate estimate{d_reader.sf(), d_reader.down(), {}, 0, 0, nullptr};
    const ChirpGrid grid{d_reader.sf(), Timing::chip};
    for (int n = int(d_preamble.size()); n-- > 0;)
        estimate.pieces.push_back({grid.chirp(ChirpGrid::last_preamble - n), d_preamble[n], true});
    reading.symbols.add_pieces(shifts, estimate);
    return estimate;
}

} // namespace lorakit
