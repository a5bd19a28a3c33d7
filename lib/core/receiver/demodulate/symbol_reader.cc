// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/demodulate/symbol_reader.h"

#include "dsp/kernels.h"
#include "dsp/vectors.h"
#include "receiver/signal/evidence.h"

#include <utility>

namespace lorakit {
namespace {

// In nats.
constexpr double absent_prior = -4;
constexpr double settled_evidence = 35; // a row with more gains nothing from smoothing
constexpr double lost_evidence = -8, most_for_one = 6; // over lost_symbols, and for each of them
constexpr int lost_symbols = 8;

constexpr int usual_symbols = 100, longest_block = 8; // for making room
constexpr double sure_weight = 0.8;
constexpr double strong_snr = 60; // a bin's power over the noise, with which the gain is well known

// A gain's misses are powers over the one expected, so their mean is 1 if the model holds.
constexpr double most_miss = 12, most_mean_miss = 1.3;

constexpr int adapting_interval = 6;           // symbols between choices of the dynamics
constexpr std::size_t adapting_steps = 36;     // and the latest on which each rests
constexpr double most_rotation_doppler = 0.12; // turns a symbol: see Tracker::observe_rotation
constexpr double least_doppler = 0.005;
constexpr double least_delay_variance = 0.002, echo_symbols = 5; // for how long echoes err alike
constexpr double calm_doppler = 0.2, calm_walk = 0.1;
constexpr float drowning_rise = 3; // of the noise

Step step_to(int index) { return index == 0 ? Step::over_quarter : Step::symbol; }

} // namespace

SymbolReader::SymbolReader(const PilotFit& pilots, PilotTrack start, Style style)
    : d_start(std::move(start)), d_motion(pilots.motion),
      d_style(style), d_grid{d_start.readers[0].sf(), style.timing}, d_tracker(pilots.tracker),
      d_pilots(alignment()), d_latest(d_pilots), d_pilot_steps(track().steps())
{
    d_tracker.move_to(d_pilots.anchor); // so that smoothing gives the pilots' alignment too
}

double SymbolReader::end_of(int symbols) const
{
    return alignment().position(d_grid.chirp(ChirpGrid::first_symbol + symbols).start);
}

void SymbolReader::expect_end(int symbols)
{
    d_own = symbols;
    const std::size_t room = std::min(symbols, usual_symbols) + longest_block;
    d_symbols.reserve(room);
    d_rows.reserve(room << d_grid.sf);
}

void SymbolReader::read_until(int symbols)
{
    if (symbols <= count())
        return;
    d_rows.resize(std::size_t(symbols) << d_grid.sf);
    while (count() < symbols)
        read_next();
}

void SymbolReader::read_next()
{
    thread_local Samples scratch;
    thread_local GainSamples samples;
    ChannelTrack& track = d_start.track;
    const int chips = 1 << d_grid.sf, index = count();
    if (d_motion != Motion::steady && index % adapting_interval == adapting_interval - 1)
        track.adapt(adapting_steps, slowest_for(d_motion));
    const Chirp place = d_grid.chirp(ChirpGrid::first_symbol + index);
    d_tracker.move_to(place.start + chips / 2);
    Symbol& symbol = d_symbols.emplace_back();
    symbol.applied = tracks_phase() ? alignment() : alignment().continuing(d_latest);
    symbol.turn = spin(-place.phase);

    Sample* streams = room_for(scratch, track.beams() * chips);
    for (int beam = 0; beam < track.beams(); ++beam)
        d_start.readers[beam].read(symbol.applied, place.start, streams + beam * chips);
    thread_local Window window;
    window.read(d_start.readers[0], streams, track.beams(), d_style.coherent ? track.orders() : 1,
                false);
    const GainBelief* beliefs = track.predict(step_to(index));
    window.assess(streams, {track.branches(), beliefs, d_style.coherent},
                  strictness_for(track, d_motion), d_start.noises.data(),
                  d_start.readers[0].kept(symbol.applied, place.start));
    weigh(index, window, beliefs);
    samples.resize(track.branches().size());
    measure(index, window, beliefs, samples.data());

    follow(window, streams, beliefs, samples.data());
    d_latest = tracks_phase() ? alignment() : alignment().continuing(symbol.applied);
    if (tracks_phase()) {
        const double position = symbol.applied.position(symbol.applied.anchor);
        symbol.turn *= spin(symbol.applied.turns_at(position) - d_latest.turns_at(position));
        measure(index, window, beliefs, samples.data());
    }
    d_misses += samples[0].weight * std::min(track.observe(samples.data()), most_miss);
    d_weights += samples[0].weight;
    const bool known = d_motion == Motion::steady && window.crowded() &&
                       symbol.weight > sure_weight && track.snr() > strong_snr;
    if (symbol.evidence < settled_evidence && !known)
        symbol.window = std::make_shared<Window>(window);
}

void SymbolReader::weigh(int index, const Window& window, const GainBelief* beliefs)
{
    Symbol& symbol = d_symbols[index];
    const int chips = 1 << d_grid.sf;
    float* row = &d_rows[std::size_t(index) << d_grid.sf];
    window.weigh({track().branches(), beliefs, d_style.coherent}, symbol.turn, row);
    std::rotate(row, row + chips - d_grid.lag(), row + chips);
    const float best = kernels().maximum(row, chips);
    symbol.shift = int(std::find(row, row + chips - 1, best) - row);
    symbol.share = 1 / kernels().sum_exp(row, chips, best, std::numeric_limits<float>::infinity());
    symbol.evidence = best - std::log(symbol.share) - d_grid.sf * ln2;
    if (!std::isfinite(symbol.evidence)) { // absurd samples: the symbol is lost, and nothing else
        std::fill_n(row, chips, 0.0f);
        symbol.evidence = symbol.share = 0;
    }
    symbol.weight = symbol.share * probability(symbol.evidence - absent_prior);
}

void SymbolReader::measure(int index, const Window& window, const GainBelief* beliefs,
                           GainSample* samples) const
{
    const Symbol& symbol = d_symbols[index];
    const auto& branches = track().branches();
    const int bin = d_grid.chirp(ChirpGrid::first_symbol + index, symbol.shift).shift;
    for (std::size_t n = 0; n < branches.size(); ++n) {
        samples[n] = window.sample(branches[n], bin, symbol.turn);
        samples[n].weight =
            float(index < d_own && !window.crowded() ? symbol.share : symbol.weight);
        samples[n].step = step_to(index);
    }
    if (!d_style.coherent)
        align_phase(beliefs, samples, branches.size());
}

// The alignment follows the strongest path, with its beams added.
void SymbolReader::follow(const Window& window, const Sample* streams, const GainBelief* beliefs,
                          const GainSample* samples)
{
    thread_local Samples scratch;
    const Symbol& symbol = d_symbols.back();
    const ChipReader& reader = d_start.readers[0];
    const int chips = reader.chips(), beams = track().beams();
    Sample expected = 0;
    float variance = 0;
    Sample* sum = beams > 1 ? room_for(scratch, chips) : nullptr;
    std::fill_n(sum, sum ? chips : 0, Sample());
    for (int beam = 0; beam < beams; ++beam) {
        const Sample gain = tracks_phase() ? beliefs[beam].mean[0] : samples[beam].curve[0];
        const Sample weight = !sum            ? 1
                              : window.null() ? (*window.null())[beam]
                                              : std::conj(gain) / window.noise(beam);
        expected += weight * beliefs[beam].mean[0];
        variance += power_of(weight) * beliefs[beam].variance[0];
        if (sum)
            kernels().add_scaled(streams + beam * chips, weight, sum, chips);
    }
    ChirpFit fit = reader.fit(sum ? sum : streams,
                              d_grid.chirp(ChirpGrid::first_symbol + count() - 1, symbol.shift));
    if (d_motion == Motion::steady) {
        fit.turn(spin(-turns_of(expected)));
        fit.noise += variance;
        return d_tracker.observe(fit, symbol.applied,
                                 {size_of(expected), symbol.weight, d_style.coherent});
    }
    Trust trust{size_of(fit.peak), symbol.weight, false};
    if (d_motion == Motion::fading) {
        const double share = track().share_of_power(samples);
        trust.frequency_variance =
            frequency_variance(std::max(track().dynamics().doppler, least_doppler), share);
        trust.delay_variance =
            echo_symbols * std::max(track().delay_variance(), least_delay_variance) / share;
    }
    d_tracker.observe(fit, symbol.applied, trust);
    if (d_motion == Motion::fading && d_style.coherent && count() > 1)
        follow_rotation(samples);
    d_previous_share = track().share_of_power(samples);
}

void SymbolReader::follow_rotation(const GainSample* samples)
{
    ChannelTrack& track = d_start.track;
    const Dynamics& dynamics = track.dynamics();
    const Symbol& symbol = d_symbols.back();
    const double weight = symbol.weight * d_symbols[count() - 2].weight;
    Sample step = 0;
    for (std::size_t n = 0; n < track.branches().size(); ++n)
        step += samples[n].curve[0] * std::conj(track.sample(n, track.steps() - 1).curve[0]) /
                samples[n].noise;
    const double size = size_of(step),
                 share = std::sqrt(track.share_of_power(samples) * d_previous_share);
    if (dynamics.doppler > most_rotation_doppler || !(weight * size > 1))
        return;
    const double variance = frequency_variance(std::max(dynamics.doppler, least_doppler), share) +
                            (1 / size + dynamics.walk / 2 / share) / square(2 * pi);
    d_tracker.observe_rotation(turns_of(step), variance / weight,
                               symbol.applied.anchor - (1 << d_grid.sf) / 2, symbol.applied);
}

void SymbolReader::smooth_phase()
{
    const auto path = d_tracker.smoothed();
    const double sent_phase = d_grid.chirp(ChirpGrid::first_symbol).phase;
    for (int index = 0; index < count(); ++index) {
        Symbol& symbol = d_symbols[index];
        const double position = symbol.applied.position(symbol.applied.anchor);
        const Sample turn = spin(symbol.applied.turns_at(position) -
                                 path[index + 1].turns_at(position) - sent_phase);
        const Sample change = turn * std::conj(std::exchange(symbol.turn, turn));
        for (std::size_t n = 0; n < track().branches().size(); ++n)
            for (Sample& value : d_start.track.sample(n, d_pilot_steps + index).curve)
                value *= change;
    }
}

void SymbolReader::smooth()
{
    if (std::exchange(d_smoothed, count()) == count())
        return;
    ChannelTrack& track = d_start.track;
    const bool any_kept = std::any_of(d_symbols.begin(), d_symbols.end(),
                                      [](const Symbol& one) { return one.window; });
    if (any_kept && tracks_phase())
        smooth_phase();
    const bool unsettled = d_motion != Motion::steady || !held() ||
                           d_misses > most_mean_miss * d_weights + 2 * std::sqrt(d_weights);
    const std::size_t branches = track.branches().size();
    GainSamples samples(branches);
    // Better decisions give better gains, which is worth a second round if they change quickly.
    for (int round = 0; round < (any_kept && !track.dynamics().steady() ? 2 : 1); ++round) {
        if (unsettled)
            track.adapt(track.steps());
        if (!any_kept)
            return;
        const auto beliefs = track.smooth();
        for (int index = 0; index < count(); ++index) {
            if (!d_symbols[index].window)
                continue;
            const GainBelief* own = &beliefs[(d_pilot_steps + index) * branches];
            weigh(index, *d_symbols[index].window, own);
            measure(index, *d_symbols[index].window, own, samples.data());
            for (std::size_t n = 0; n < branches; ++n)
                track.sample(n, d_pilot_steps + index) = samples[n];
        }
    }
}

double SymbolReader::evidence(int first, int end, double least, double most) const
{
    double sum = 0;
    for (int index = first; index < end; ++index)
        sum += std::clamp(d_symbols[index].evidence, least, most);
    return sum;
}

int SymbolReader::sure_shift(int symbol) const
{
    return symbol < count() && d_symbols[symbol].weight > sure_weight ? d_symbols[symbol].shift
                                                                      : -1;
}

bool SymbolReader::held() const
{
    for (int end = lost_symbols; end <= std::min(count(), d_own); end += 2)
        if (evidence(end - lost_symbols, end, -most_for_one, most_for_one) < lost_evidence)
            return false;
    return d_motion == Motion::steady && track().dynamics().steady();
}

bool SymbolReader::followed_phase() const
{
    const Dynamics& dynamics = track().dynamics();
    return d_style.coherent &&
           (dynamics.steady() ? held()
                              : dynamics.doppler < calm_doppler && dynamics.walk < calm_walk);
}

bool SymbolReader::drowned() const
{
    return std::any_of(d_start.noises.begin(), d_start.noises.end(),
                       [](RunningNoise noise) { return noise.now > drowning_rise * noise.least; });
}

ChannelSummary SymbolReader::summarise(int first, int end) const
{
    return track().summarise(d_pilot_steps + first, d_pilot_steps + std::min(end, count()));
}

void SymbolReader::add_pieces(const std::vector<int>& shifts, ChannelEstimate& estimate) const
{
    const auto path = d_tracker.smoothed();
    // Where the phase was not tracked, the gains go with the carrier that was applied.
    const auto aligned = [&](std::size_t step, Alignment applied) {
        if (tracks_phase() || d_motion == Motion::restless)
            return path[step];
        applied[Alignment::delay] = path[step][Alignment::delay];
        applied[Alignment::stretch] = path[step][Alignment::stretch];
        return applied;
    };
    for (int index = -2; index < ChirpGrid::first_symbol; ++index)
        estimate.pieces.push_back(
            {d_grid.chirp(index, index < 0 ? d_start.sync_shifts[index + 2] : 0),
             aligned(0, d_pilots), true});
    for (int n = 0; n < std::min(int(shifts.size()), count()); ++n)
        estimate.pieces.push_back({d_grid.chirp(ChirpGrid::first_symbol + n, shifts[n]),
                                   aligned(n + 1, d_symbols[n].applied), shifts[n] >= 0});
    // The rest of an SPC block need not have been read.
    for (int n = count(); n < int(shifts.size()); ++n)
        estimate.pieces.push_back({d_grid.chirp(ChirpGrid::first_symbol + n, shifts[n]),
                                   estimate.pieces.back().alignment, shifts[n] >= 0});
    std::tie(estimate.first_delay, estimate.last_delay) = track().delays();
    estimate.dynamics = d_style.coherent ? &track().dynamics() : nullptr;
}

} // namespace lorakit
