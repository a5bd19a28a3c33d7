// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/demodulate/frame_demodulator.h"

#include "dsp/maths.h"

namespace lorakit {

struct FrameDemodulator::Opening {
    ChipReader reader;
    PilotFit pilots;
    std::vector<Reading> readings; // the best first
    std::vector<Style> untried;

    double score() const
    {
        // Unsteady pilots have no readings yet, but are a better hope than steady ones with none.
        return pilots.evidence() + (!readings.empty() ? readings[0].score
                                    : pilots.steady   ? -2e3
                                                      : -1e3);
    }

    void read_headers(const ReceiverSettings& settings)
    {
        if (!pilots.steady)
            return;
        untried = {{Timing::chip, false}};
        if (settings.coherent)
            untried.insert(untried.end(), {{Timing::textbook, true}, {Timing::chip, true}});
        while (!untried.empty() && !flawless()) {
            for (auto& reading : read_header(reader, pilots, untried.back(), settings))
                readings.push_back(std::move(reading));
            untried.pop_back();
            std::stable_sort(readings.begin(), readings.end(),
                             [](const auto& a, const auto& b) { return a.score > b.score; });
        }
    }

    // A strong frame that fits its first style need not pay for the others.
    bool flawless() const
    {
        if (readings.empty())
            return false;
        const float expected = readings[0].symbols.symbol_snr();
        return expected > 40 && readings[0].evidence(0, 8) > 8 * 0.75 * expected;
    }
};

FrameDemodulator::Opening FrameDemodulator::open(const ChipReader& reader,
                                                 const std::vector<Alignment>& guesses,
                                                 const ReceiverSettings& settings)
{
    std::optional<Opening> best;
    for (const auto& guess : guesses) {
        Opening opening{reader, fit_pilots(reader, guess), {}, {}};
        if (opening.pilots.plausible() && opening.pilots.steady) {
            opening.reader.combine(find_echoes(reader, opening.pilots));
            if (!opening.reader.echoes().empty())
                opening.pilots = fit_pilots(opening.reader, opening.pilots.tracker.alignment());
        }
        if (opening.pilots.plausible())
            opening.read_headers(settings);
        if (!best || opening.score() > best->score())
            best = std::move(opening);
    }
    return std::move(*best);
}

FrameDemodulator::FrameDemodulator(const ChipReader& reader, const std::vector<Alignment>& guesses,
                                   const ReceiverSettings& settings, const ChannelPlace& place)
    : FrameDemodulator(open(reader, guesses, settings), settings, place)
{
}

FrameDemodulator::FrameDemodulator(Opening opening, const ReceiverSettings& settings,
                                   const ChannelPlace& place)
    : d_settings(settings), d_place(place), d_reader(std::move(opening.reader)),
      d_pilots(std::move(opening.pilots)), d_preamble{0, d_pilots.tracker.alignment().origin},
      d_noise(0), d_untried(std::move(opening.untried))
{
    if (!d_pilots.plausible())
        return;
    d_preamble = measure_preamble(d_reader, d_pilots, settings.preamble.value_or(8));
    d_noise = measure_noise(d_reader, d_pilots);
    // The last resort. Its scores cannot be compared with the others', so it is never ranked.
    if (!d_pilots.steady || d_pilots.typical_snr > 25)
        d_untried.insert(d_untried.begin(), {Timing::chip, false, false});
    for (auto& reading : opening.readings) {
        // Magnitudes rescue a frame whose phase goes astray later, if it is strong enough.
        constexpr double close = 15, strong_enough = 11;
        const bool rescue =
            !reading.symbols.style().coherent && reading.symbols.symbol_snr() > strong_enough;
        if (d_readings.empty() || reading.score > d_readings[0].score - close || rescue)
            d_readings.push_back(std::move(reading));
    }
}

Reading* FrameDemodulator::reading(std::size_t rank)
{
    for (; rank >= d_readings.size() && !d_untried.empty(); d_untried.pop_back())
        for (auto& reading : read_header(d_reader, d_pilots, d_untried.back(), d_settings))
            d_readings.push_back(std::move(reading));
    return rank < d_readings.size() ? &d_readings[rank] : nullptr;
}

void FrameDemodulator::release_readings()
{
    d_readings.clear();
    d_untried.clear();
}

double FrameDemodulator::read_until() const
{
    double end = d_pilots.tracker.alignment().origin;
    for (const auto& reading : d_readings)
        end = std::max(end, reading.symbols.end_of(reading.symbols.count()));
    return end;
}

bool FrameDemodulator::surely_synchronised() const
{
    const double each = d_pilots.preamble_evidence / std::max(d_pilots.ups, 1);
    return d_pilots.preamble_evidence > 30 &&
           d_pilots.delimiter_evidence > std::max(14.0, 1.2 * each);
}

Frame FrameDemodulator::describe(float amplitude, const Alignment& latest, double end) const
{
    constexpr double filter_gain = 0.98, noise_bandwidth = 0.985; // of ChipReader
    const double bw = d_place.channel.bw, sign = d_reader.down() ? -1 : 1;
    const double power = square(amplitude / filter_gain / d_reader.chips());
    Frame frame;
    frame.time =
        std::max(d_preamble.start / bw, 0.0) + double(d_place.first_sample) / d_settings.rate;
    frame.sample = std::llround(frame.time * d_settings.rate);
    frame.duration = (end - d_preamble.start) / bw;
    frame.frequency = d_place.channel.frequency;
    frame.bw = bw;
    frame.sf = d_reader.sf();
    frame.sync_word = read_sync_word(d_pilots, d_settings.sync_word);
    frame.preamble = d_preamble.chirps;
    frame.direction = d_reader.down() ? Direction::down : Direction::up;
    frame.power = decibels(power);
    frame.snr = std::min(frame.power - decibels(d_noise / noise_bandwidth), 99.0);
    const Alignment& first = d_pilots.tracker.alignment();
    frame.cfo = sign * first[Alignment::frequency] * bw + d_place.mistuning;
    frame.drift = sign * latest[Alignment::drift] * square(bw);
    frame.ppm = -latest[Alignment::stretch] * 1e6;
    return frame;
}

Frame FrameDemodulator::describe() const
{
    const Alignment& alignment = d_pilots.tracker.alignment();
    return describe(d_pilots.amplitude, alignment, alignment.position(2.25 * d_reader.chips()));
}

Frame FrameDemodulator::describe(const Reading& reading, const Layout& layout, bool spc) const
{
    const int symbols = layout.symbol_count() + spc * layout.spc_symbol_count();
    Frame frame = describe(reading.symbols.mean_amplitude(), reading.symbols.alignment(),
                           reading.end_of(symbols));
    frame.cr = layout.header.cr;
    frame.implicit = layout.implicit;
    frame.ldro = layout.ldro;
    frame.spc = spc;
    return frame;
}

} // namespace lorakit
