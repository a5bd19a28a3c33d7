// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/attempt.h"

#include "coding/frame_search.h"
#include "coding/spc.h"
#include "receiver/signal/evidence.h"

namespace lorakit {
namespace {

// Enough of an SPC block to see that it is there, without holding a good frame back for long.
constexpr int parity_glance = 2;

class Trial {
public:
    Trial(FrameDemodulator& demodulator, Reading& reading, double arrived, Counters& counters)
        : d_demodulator(demodulator), d_reading(reading), d_arrived(arrived), d_counters(counters)
    {
    }

    // Empty while the symbols have not arrived.
    std::vector<Layout> layouts()
    {
        const Ldro ldro = d_demodulator.settings().ldro;
        if (!read(ldro_symbols(d_reading.layout, ldro)))
            return {};
        const StageTimer timer(d_counters, Stage::decode);
        return likely_layouts(d_reading, ldro, d_demodulator.reader().bw());
    }

    // Chance gives a valid header now and then, but no symbols after it.
    bool false_alarm() const
    {
        constexpr double least_each = 0.8; // nats; a frame that can be decoded has over twice this
        const int count = d_reading.symbols.count() - d_reading.layout.lead_symbols();
        return !sure() && d_reading.evidence(8, count) < least_each * (count - 8);
    }

    Attempt waiting() const
    {
        Attempt attempt;
        attempt.needs = d_needs;
        return attempt;
    }

    Attempt demodulate(const Layout& layout)
    {
        const int rows = layout.symbol_count() + layout.spc_symbol_count();
        if (!read(rows))
            return waiting();
        Attempt attempt;
        attempt.frame = d_demodulator.describe(d_reading, layout, false);
        attempt.reason = sure() ? Reason::none : Reason::faint;
        const float* first = d_reading.rows();
        attempt.soft = std::make_unique<SoftFrame>(
            SoftFrame{attempt.frame, layout.header.length, layout.header.has_crc, layout.sx127x,
                      std::vector(first, first + (std::size_t(rows) << layout.sf))});
        return attempt;
    }

    Attempt decode(const Layout& layout)
    {
        const int own = layout.symbol_count(), parity = layout.spc_symbol_count();
        if (!read(own + (parity ? parity_glance : 0)))
            return waiting();
        Decoded decoded = search(search_frame, layout);
        const bool good = decoded.verdict != Crc::bad;
        if (good && parity && parity_follows(layout, decoded))
            return result(layout, decoded, true);
        // A parity block that is there but says otherwise overrules a frame that is merely likely.
        if (good && decoded.confidence > beyond_doubt)
            return result(layout, decoded, false);
        if (!parity || d_reading.evidence(own, own + parity_glance) < -10)
            return result(layout, decoded, false);
        if (!read(own + parity))
            return waiting();
        const bool spc = spc_present(layout.shape(1), d_reading.rows(layout.first_symbol(1)),
                                     layout.block_count() - 1);
        return result(layout, spc ? search(search_frame_with_spc, layout) : decoded, spc);
    }

private:
    bool read(int symbols)
    {
        d_needs = d_reading.end_of(symbols) + ChipReader::margin;
        if (d_needs > d_arrived)
            return false;
        const StageTimer timer(d_counters, Stage::demodulate);
        d_reading.read_until(symbols);
        d_reading.symbols.smooth();
        return true;
    }

    Decoded search(decltype(search_frame)* method, const Layout& layout)
    {
        const StageTimer timer(d_counters, Stage::decode);
        return method(layout, d_reading.rows());
    }

    bool parity_follows(const Layout& layout, const Decoded& decoded) const
    {
        const auto shifts = encode_nibbles(layout, decoded.nibbles, true);
        const auto evidence = [&](int n) {
            const int symbol = layout.symbol_count() + n;
            return d_reading.rows(symbol)[shifts[symbol]];
        };
        return evidence(0) + evidence(1) > 2 && std::min(evidence(0), evidence(1)) > -4;
    }

    bool sure() const
    {
        const PilotFit& pilots = d_demodulator.pilots();
        if (d_reading.layout.implicit)
            return d_reading.sure_header && d_demodulator.surely_synchronised();
        return d_reading.sure_header && pilots.evidence() > 35 && pilots.delimiter_evidence > 3;
    }

    Reason why_bad(const Layout& layout, const Decoded& decoded) const
    {
        const int end = layout.symbol_count();
        if (!sure())
            return Reason::faint;
        if (d_reading.evidence(end - 4, end) < -12)
            return Reason::cut_short;
        return decoded.checks ? Reason::doubtful : Reason::crc;
    }

    Attempt result(const Layout& layout, const Decoded& decoded, bool spc) const
    {
        Attempt attempt;
        attempt.style = d_reading.symbols.style();
        attempt.frame = d_demodulator.describe(d_reading, layout, spc);
        attempt.frame.payload = payload_of(layout, decoded.nibbles);
        attempt.frame.crc = decoded.verdict;
        attempt.frame.confidence = decoded.confidence;
        attempt.shifts = encode_nibbles(layout, decoded.nibbles, spc);
        attempt.shifts.insert(attempt.shifts.begin(), layout.lead_symbols(), 1);
        if (decoded.verdict == Crc::bad) {
            attempt.reason = why_bad(layout, decoded);
            for (int n = 0; n < int(attempt.shifts.size()); ++n)
                attempt.shifts[n] = d_reading.symbols.sure_shift(n);
        } else if (!layout.header.has_crc && !sure()) {
            attempt.reason = Reason::faint; // nothing else tells it from noise
        }
        return attempt;
    }

    FrameDemodulator& d_demodulator;
    Reading& d_reading;
    double d_arrived, d_needs = 0;
    Counters& d_counters;
};

Attempt without_header(const FrameDemodulator& demodulator)
{
    Attempt attempt;
    attempt.reason = demodulator.surely_synchronised() ? Reason::header : Reason::faint;
    attempt.frame = demodulator.describe();
    return attempt;
}

} // namespace

Attempt decode_frame(FrameDemodulator& demodulator, double arrived, Counters& counters)
{
    std::optional<Attempt> likeliest;
    for (std::size_t rank = 0; Reading* reading = demodulator.reading(rank); ++rank) {
        Trial trial(demodulator, *reading, arrived, counters);
        const auto layouts = trial.layouts();
        if (layouts.empty())
            return trial.waiting();
        if (trial.false_alarm())
            continue;
        for (const auto& layout : layouts) {
            Attempt attempt = trial.decode(layout);
            if (attempt.needs || attempt.reason == Reason::none)
                return attempt;
            if (!likeliest)
                likeliest = std::move(attempt);
        }
        // Without a CRC, a second try at a weak or uncoded frame is only a second chance to err.
        const Header& header = reading->layout.header;
        if (!header.has_crc && (header.cr == 0 || demodulator.pilots().typical_snr < 25))
            break;
    }
    return likeliest ? std::move(*likeliest) : without_header(demodulator);
}

Attempt demodulate_frame(FrameDemodulator& demodulator, double arrived, Counters& counters)
{
    Reading* reading = demodulator.reading(0);
    if (!reading)
        return without_header(demodulator);
    Trial trial(demodulator, *reading, arrived, counters);
    const auto layouts = trial.layouts();
    return layouts.empty() ? trial.waiting() : trial.demodulate(layouts[0]);
}

} // namespace lorakit
