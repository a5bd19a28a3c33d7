// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/demodulate/symbol_reader.h"

#include "dsp/vectors.h"
#include "receiver/signal/evidence.h"

namespace lorakit {
namespace {

// The noise between the peaks, from the median of some bins.
float noise_floor(const Sample* spectrum, int chips)
{
    std::array<float, 64> powers;
    const int count = std::min(chips, int(powers.size()));
    for (int n = 0; n < count; ++n)
        powers[n] = power_of(spectrum[n * (chips / count)]);
    std::nth_element(powers.begin(), powers.begin() + count / 2, powers.begin() + count);
    return powers[count / 2] / float(ln2);
}

} // namespace

SymbolReader::SymbolReader(const ChipReader& reader, const PilotFit& pilots, Style style)
    : d_reader(reader), d_style(style), d_grid{reader.sf(), style.timing},
      d_tracker(pilots.tracker), d_amplitude(pilots.amplitude),
      d_amplitude_variance(pilots.noise / 16), d_noise(pilots.noise)
{
    if (!style.steady)
        d_tracker.loosen();
}

double SymbolReader::end_of(int symbols) const
{
    return alignment().position(d_grid.chirp(ChirpGrid::first_symbol + symbols).start);
}

void SymbolReader::read_until(int symbols)
{
    if (symbols <= count())
        return;
    d_rows.resize(std::size_t(symbols) << d_grid.sf);
    while (count() < symbols)
        read_next();
}

BinModel SymbolReader::model_for(const Sample* spectrum, float energy)
{
    const int chips = d_reader.chips();
    const float peak = kernels().peak_power(spectrum, chips);
    float noise =
        std::max((energy - peak / float(chips)) * float(chips) / float(chips - 1), 1e-30f);
    if (!d_style.steady) {
        d_amplitude = std::sqrt(std::max(peak - noise, 6 * noise));
        d_noise = noise;
        return {1, d_amplitude, effective_noise(noise, d_amplitude), false, false};
    }
    // One window measures the noise poorly, so keep the running mean unless it has clearly changed.
    const bool steady = square(noise - d_noise) * float(chips) < 9 * square(d_noise);
    d_noise += (steady ? 0.1f : 0.3f) * (std::min(noise, 4 * d_noise) - d_noise);
    noise = effective_noise(steady ? d_noise : noise, d_amplitude);

    const float outlier = noise * float(d_grid.sf * ln2 + 7);
    const bool crowded = peak > square(1.25f * d_amplitude + 3.5f * std::sqrt(noise)) ||
                         (peak > outlier && kernels().count_above(spectrum, chips, outlier) > 1);
    if (crowded)
        noise = effective_noise(noise_floor(spectrum, chips), d_amplitude);
    return {1, d_amplitude, noise, d_style.coherent, crowded};
}

void SymbolReader::weigh(int index, const Sample* spectrum)
{
    constexpr double log_absent = -4; // prior
    Symbol& symbol = d_symbols[index];
    const int chips = d_reader.chips(), lag = d_grid.lag();
    float* row = &d_rows[std::size_t(index) << d_grid.sf];
    kernels().likelihoods(spectrum, symbol.model, row, chips);
    std::rotate(row, row + chips - lag, row + chips);
    const float best = kernels().maximum(row, chips);
    symbol.shift = int(std::find(row, row + chips - 1, best) - row);
    symbol.evidence = log_sum_exp(row, chips) - d_grid.sf * ln2;
    symbol.weight = std::exp(best - d_grid.sf * ln2 - log_add(symbol.evidence, log_absent));
}

void SymbolReader::follow_amplitude(const ChirpFit& fit, double weight)
{
    const float seen = d_style.coherent ? fit.peak.real()
                                        : std::sqrt(std::max(power_of(fit.peak) - fit.noise, 0.0f));
    const float slack = 0.3f * d_amplitude + std::sqrt(fit.noise);
    const float doubt = (fit.noise / 2 + square(0.03f * d_amplitude)) / float(weight + 1e-6);
    d_amplitude_variance += square(0.012f * d_amplitude);
    const float gain = d_amplitude_variance / (d_amplitude_variance + doubt);
    d_amplitude_variance *= 1 - gain;
    const float step = gain * std::clamp(seen - d_amplitude, -slack, slack);
    d_amplitude += std::max(step, -0.3f * d_amplitude);
}

void SymbolReader::read_next()
{
    constexpr float strong = 60; // a bin this far over the noise gains nothing from smoothing
    thread_local Samples scratch;
    const int chips = d_reader.chips(), index = count();
    const Chirp place = d_grid.chirp(ChirpGrid::first_symbol + index);
    d_tracker.move_to(place.start + chips / 2);
    Symbol& symbol = d_symbols.emplace_back();
    symbol.applied = alignment();

    const Sample* samples = d_reader.read(symbol.applied, place.start);
    Sample* spectrum = room_for(scratch, chips);
    d_reader.transform(samples, d_reader.tables().down, spectrum);
    symbol.model = model_for(spectrum, kernels().energy(samples, chips));
    symbol.model.turn = spin(-place.phase);
    weigh(index, spectrum);
    if (d_style.coherent && square(d_amplitude) < strong * symbol.model.noise)
        symbol.spectrum.assign(spectrum, spectrum + chips);

    const ChirpFit fit =
        d_reader.fit(samples, d_grid.chirp(ChirpGrid::first_symbol + index, symbol.shift));
    d_tracker.observe(fit, symbol.applied, d_amplitude, symbol.weight, d_style.coherent);
    follow_amplitude(fit, symbol.weight);
}

void SymbolReader::smooth()
{
    const auto kept = [](const Symbol& symbol) { return !symbol.spectrum.empty(); };
    if (d_smoothed == count() || std::none_of(d_symbols.begin(), d_symbols.end(), kept))
        return;
    d_smoothed = count();
    const auto path = d_tracker.smoothed();
    const double sent_phase = d_grid.chirp(ChirpGrid::first_symbol).phase;
    for (int index = 0; index < count(); ++index) {
        Symbol& symbol = d_symbols[index];
        if (!kept(symbol))
            continue;
        const double position = symbol.applied.position(symbol.applied.anchor);
        symbol.model.turn =
            spin(symbol.applied.turns_at(position) - path[index].turns_at(position) - sent_phase);
        weigh(index, symbol.spectrum.data());
    }
}

double SymbolReader::evidence(int first, int end) const
{
    double sum = 0;
    for (int index = first; index < end; ++index)
        sum += d_symbols[index].evidence;
    return sum;
}

int SymbolReader::sure_shift(int symbol) const
{
    return d_symbols[symbol].weight > 0.8 ? d_symbols[symbol].shift : -1;
}

float SymbolReader::mean_amplitude() const
{
    double sum = d_amplitude;
    for (const auto& symbol : d_symbols)
        sum += symbol.model.amplitude;
    return float(sum / (count() + 1));
}

float SymbolReader::symbol_snr() const
{
    return square(d_amplitude) / effective_noise(d_noise, d_amplitude);
}

} // namespace lorakit
