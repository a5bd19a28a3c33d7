// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/demodulate/frame_reader.h"

#include "dsp/maths.h"

namespace lorakit {
namespace {

constexpr int ending_symbols = 4;
constexpr double cut_evidence = -12; // nats over those: the signal ended early
constexpr double most_for_one = 10;  // nats, either way, where readings are compared

// Without a CRC, a second try at a weak or uncoded frame is only a second chance to err.
constexpr float least_snr_without_crc = 25; // a bin's power over the noise

Outcome waiting_for(double chip)
{
    Outcome outcome;
    outcome.needs = chip;
    return outcome;
}

// Chance gives a valid header now and then, and another frame's preamble reads as one of zeros. If
// no coded block follows it, only the pilots can tell a frame from that.
bool stands_without_crc(const Reading& reading, const Layout& layout)
{
    const bool coded = layout.header.cr > 0 && layout.block_count() > 1;
    return reading.sure() && (coded || reading.pilots->certain());
}

Reason why_bad(const Reading& reading, const Layout& layout, const Decoded& decoded)
{
    const int end = layout.symbol_count();
    if (!reading.sure())
        return Reason::faint;
    if (reading.stopped ? !reading.symbols.drowned()
                        : reading.evidence(end - ending_symbols, end) < cut_evidence)
        return Reason::cut_short;
    return decoded.checks && !reading.stopped ? Reason::doubtful : Reason::crc;
}

} // namespace

std::map<std::string, double> figures_of(const Outcome& outcome)
{
    if (!outcome.estimate)
        return {{"snr", outcome.frame.snr}};
    return {{"snr", outcome.frame.snr},
            {"confidence", outcome.frame.confidence},
            {"symbol_evidence", outcome.symbol_evidence},
            {"readings", outcome.readings},
            {"motion", double(outcome.motion)},
            {"coherent", outcome.coherent},
            {"paths", outcome.paths},
            {"doppler", outcome.doppler},
            {"walk", outcome.walk}};
}

FrameReader::FrameReader(const Histories& histories, const Synchronisation& found,
                         const Tuning& tuning)
    : d_reader(found.reader(histories, tuning.bw)), d_tuning(tuning),
      d_readings(d_reader, found, tuning)
{
    const Reading* first = d_readings.at(0);
    const auto& fit = first ? first->pilots : d_readings.pilots();
    d_measurements.emplace(d_reader, fit, fit->motion == Motion::steady, tuning);
}

double FrameReader::snr() const { return power_ratio(d_measurements->describe().snr); }

std::optional<double> FrameReader::claimed_end()
{
    const Reading* reading = d_readings.at(0);
    if (!reading || !reading->sure_header || reading->layout.header.cr > 4)
        return std::nullopt;
    return reading->end_of(reading->layout.symbol_count());
}

Outcome FrameReader::read(double arrived, Counters& counters)
{
    d_arrived = arrived;
    d_counters = &counters;
    int rate_code = 0;
    const auto next = [&] {
        const StageTimer timer(counters, Stage::demodulate);
        return d_readings.at(d_rank);
    };
    for (; Reading* reading = next(); ++d_rank) {
        const Header header = reading->layout.header;
        if (header.cr > 4) {
            rate_code = reading->sure() ? header.cr : rate_code;
            continue;
        }
        if (const auto needs = read_on(*reading, probe_symbols(reading->layout, d_tuning.ldro),
                                       reading->layout.symbol_count()))
            return waiting_for(*needs);
        if (reading->false_alarm() || (reading->stopped && d_best_failure))
            continue;
        std::vector<Layout> layouts;
        {
            const StageTimer timer(counters, Stage::decode);
            layouts = likely_layouts(*reading, d_tuning.ldro, d_tuning.bw);
        }
        if (d_followed_phase) { // by an earlier reading: one that cannot is only a chance to err
            const int own = layouts[0].symbol_count();
            if (const auto needs = read_on(*reading, own, own))
                return waiting_for(*needs);
            if (!reading->symbols.followed_phase())
                continue;
        }
        for (const auto& layout : layouts) {
            Outcome outcome = decode(*reading, layout);
            if (outcome.needs || outcome.reason == Reason::none)
                return outcome;
            const auto worth = [](const Outcome& one) {
                return std::pair(one.reason != Reason::faint, one.symbol_evidence);
            };
            if (!d_best_failure ||
                (&layout == &layouts[0] && worth(outcome) > worth(*d_best_failure)))
                d_best_failure = std::move(outcome);
        }
        d_followed_phase |=
            reading->sure() && !reading->stopped && reading->symbols.followed_phase();
        if (!header.has_crc && (header.cr == 0 || reading->pilots->snr() < least_snr_without_crc))
            break;
    }
    if (d_best_failure && (d_best_failure->reason != Reason::faint || !pilots().certain())) {
        d_best_failure->readings = int(d_rank);
        return *d_best_failure;
    }
    Outcome outcome = without_symbols(rate_code            ? Reason::rate_code
                                      : pilots().certain() ? Reason::header
                                                           : Reason::faint);
    outcome.frame.cr = rate_code;
    return outcome;
}

// Returns what must arrive first, if anything.
std::optional<double> FrameReader::read_on(Reading& reading, int symbols, int own)
{
    if (const double needs = reading.end_of(symbols) + ChipReader::margin;
        needs > d_arrived && !reading.stopped)
        return needs;
    const StageTimer timer(*d_counters, Stage::demodulate);
    reading.read_until(symbols, own);
    return std::nullopt;
}

Outcome FrameReader::decode(Reading& reading, const Layout& layout)
{
    const int own = layout.symbol_count(), parity = layout.spc_symbol_count();
    // Whoever asks for soft frames wants the whole of an SPC block that is there.
    for (int rows = own + (d_tuning.through_parity ? parity : std::min(parity, parity_glance));;
         rows = own + parity) {
        if (const auto needs = read_on(reading, rows, own))
            return waiting_for(*needs);
        const StageTimer timer(*d_counters, Stage::decode);
        const bool steady = reading.pilots->motion == Motion::steady &&
                            reading.symbols.track().dynamics().doppler == 0;
        if (reading.pilots.get() != &pilots() || steady != d_measurements->steady())
            d_measurements.emplace(d_reader, reading.pilots, steady, d_tuning);
        SoftFrame soft = d_measurements->soft_frame(reading, layout, rows);
        const SoftVerdict verdict = decode_soft(soft);
        if (rows == own + parity || reading.stopped ||
            !(verdict.wants_parity || (verdict.spc && d_tuning.soft)))
            return conclude(reading, layout, std::move(soft), verdict);
    }
}

Outcome FrameReader::conclude(const Reading& reading, const Layout& layout, SoftFrame soft,
                              const SoftVerdict& verdict)
{
    const Decoded& decoded = verdict.decoded;
    const int own = layout.symbol_count(), symbols = own + verdict.spc * layout.spc_symbol_count();
    Outcome outcome;
    outcome.end = reading.end_of(reading.stopped ? reading.count() : symbols);
    outcome.frame = soft.frame;
    outcome.frame.duration += (reading.end_of(symbols) - reading.end_of(own)) / d_tuning.chip_rate;
    outcome.frame.spc = verdict.spc;
    outcome.frame.payload = payload_of(layout, decoded.nibbles);
    outcome.frame.crc = decoded.verdict;
    outcome.frame.confidence = decoded.confidence;
    if (!verdict.spc && !d_tuning.through_parity) {
        soft.likelihoods.resize(std::size_t(own) << layout.sf);
        soft.gains.resize(own);
    }
    if (d_tuning.soft || d_tuning.through_parity)
        outcome.frame.soft = std::make_shared<SoftFrame>(std::move(soft));

    auto shifts = encode_nibbles(layout, decoded.nibbles, verdict.spc);
    shifts.insert(shifts.begin(), layout.lead_symbols(), 1);
    if (decoded.verdict == Crc::bad) {
        outcome.reason = why_bad(reading, layout, decoded);
        shifts.resize(std::min(int(shifts.size()), reading.symbols.count()));
        for (int n = 0; n < int(shifts.size()); ++n)
            shifts[n] = reading.symbols.sure_shift(n);
    } else if (!layout.header.has_crc && !stands_without_crc(reading, layout)) {
        outcome.reason = Reason::faint;
    }
    outcome.estimate = std::make_shared<ChannelEstimate>(d_measurements->estimate(reading, shifts));

    const ChannelTrack& track = reading.symbols.track();
    const int read = std::min(reading.symbols.count(), own);
    outcome.symbol_evidence = reading.symbols.evidence(0, read, -most_for_one, most_for_one) / own;
    outcome.doppler = track.dynamics().doppler;
    outcome.walk = track.dynamics().walk;
    outcome.readings = int(d_rank) + 1;
    outcome.paths = int(track.branches().size()) / track.beams();
    outcome.motion = reading.pilots->motion;
    outcome.coherent = reading.symbols.style().coherent;
    return outcome;
}

Outcome FrameReader::without_symbols(Reason reason) const
{
    Outcome outcome;
    outcome.reason = reason;
    outcome.frame = d_measurements->describe();
    return outcome;
}

} // namespace lorakit
