// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/symbol_channel.h"

#include <utility>

namespace lorakit::simulation {
namespace {

float amplitude_of(double decibels) { return float(std::pow(10.0, decibels / 20)); }

} // namespace

int strongest_rival(std::vector<Sample>& spectrum, int wanted, bool coherent)
{
    const Sample kept = std::exchange(spectrum[wanted], 0);
    const int rival = decide_symbol(spectrum.data(), spectrum.size(), coherent);
    spectrum[wanted] = kept;
    return rival == wanted ? wanted ^ 1 : rival;
}

SymbolChannel::SymbolChannel(const LinkSettings& settings, double tilted_share, FastRandom& random)
    : d_settings(settings), d_tilt(settings, tilted_share), d_random(random),
      d_modem(settings.sf, settings.direction), d_interferer(settings),
      d_plain_noise(!settings.waveform && !settings.sir && settings.echo == 0),
      d_amplitude(amplitude_of(settings.snr)), d_direct(float(std::sqrt(1 - settings.echo))),
      d_echo(float(std::sqrt(settings.echo))),
      d_noise_gain(settings.zero_forcing ? float(1 / std::sqrt(1 - 2 * settings.echo)) : 1),
      d_scale(1 / (std::sqrt(float(d_modem.chips())) * d_noise_gain)), d_signal(d_modem.chips()),
      d_noise(d_signal), d_pattern(d_signal), d_spectrum(d_signal)
{
    const float signal_gain = settings.zero_forcing ? 1 : d_direct;
    d_height = d_amplitude * signal_gain * float(d_modem.chips()) * d_scale;
}

void SymbolChannel::restart()
{
    if (d_plain_noise)
        return;
    d_interferer.restart(d_random);
    d_carrier = d_random.phasor();
    d_last_signal = d_last_sent = d_amplitude * d_random.phasor();
    d_random.fill_with_noise(&d_last_noise, 1);
    d_last_noise *= d_noise_gain;
}

double SymbolChannel::send(int shift)
{
    if (d_settings.air.fading)
        fade();
    return d_plain_noise ? draw_bins(shift) : send_waveform(shift);
}

void SymbolChannel::fade()
{
    const auto steady = float(d_settings.air.rician);
    Sample scattered;
    d_random.fill_with_noise(&scattered, 1);
    d_fade = std::sqrt(power_of(std::sqrt(steady) + scattered) / (1 + steady));
}

// Dechirping and the transform are unitary, so white noise stays white.
double SymbolChannel::draw_bins(int shift)
{
    d_random.fill_with_noise(d_spectrum.data(), d_spectrum.size());
    double weight = 1;
    if (d_tilt.is_on())
        weight = d_tilt.apply(d_spectrum, {shift, height()}, {shift ^ 1, 0}, d_random).weight;
    d_spectrum[shift] += height();
    return weight;
}

// Signal and noise are equalised apart, because the tilt depends on the one and moves the other.
double SymbolChannel::send_waveform(int shift)
{
    d_modem.modulate(shift, d_signal.data());
    pass_through_paths(d_signal);
    if (d_settings.sir)
        d_interferer.add_to(d_signal, d_amplitude / amplitude_of(*d_settings.sir), d_random);
    equalize(d_signal, d_last_signal);

    d_random.fill_with_noise(d_noise.data(), d_noise.size());
    const double weight = d_tilt.is_on() ? tilt_noise(shift) : 1;
    equalize(d_noise, d_last_noise);

    for (std::size_t n = 0; n < d_signal.size(); ++n)
        d_signal[n] = (d_signal[n] + d_noise[n]) * d_scale;
    d_modem.dechirp_fft(d_signal.data(), d_spectrum.data());
    return weight;
}

void SymbolChannel::pass_through_paths(std::vector<Sample>& samples)
{
    for (Sample& sample : samples) {
        const Sample sent = sample * d_amplitude * d_fade;
        sample = d_carrier * (d_direct * sent + d_echo * std::exchange(d_last_sent, sent));
    }
}

// The echo is the weaker path, so the exact inverse is a stable recursion.
void SymbolChannel::equalize(std::vector<Sample>& samples, Sample& last_output) const
{
    if (!d_settings.zero_forcing) {
        const Sample turn_back = std::conj(d_carrier);
        for (Sample& sample : samples)
            sample *= turn_back;
        return;
    }
    const Sample gain = std::conj(d_carrier) / d_direct;
    const float feedback = d_echo / d_direct;
    Sample output = last_output;
    for (Sample& sample : samples)
        sample = output = gain * sample - feedback * output;
    last_output = output;
}

double SymbolChannel::tilt_noise(int shift)
{
    d_modem.dechirp_fft(d_signal.data(), d_spectrum.data());
    const auto clean = [&](int bin) { return Bin{bin, d_spectrum[bin] * d_scale}; };
    const Bin wanted = clean(shift);
    const Bin rival = clean(strongest_rival(d_spectrum, shift, d_settings.coherent));

    if (d_tilt.is_colored()) {
        make_pattern(shift);
        Sample projection = 0;
        for (std::size_t n = 0; n < d_noise.size(); ++n)
            projection += d_noise[n] * std::conj(d_pattern[n]);
        std::fill(d_spectrum.begin(), d_spectrum.end(), 0);
        d_spectrum[shift] = projection;
    } else {
        d_modem.dechirp_fft(d_noise.data(), d_spectrum.data());
        const Sample turn_back = std::conj(d_carrier) * d_scale;
        for (Sample& bin : d_spectrum)
            bin *= turn_back;
    }

    const NoiseTilt::Outcome tilted = d_tilt.apply(d_spectrum, wanted, rival, d_random);
    for (const Bin& change : tilted.changes) {
        if (change.value == Sample(0))
            continue;
        make_pattern(change.index);
        for (std::size_t n = 0; n < d_noise.size(); ++n)
            d_noise[n] += change.value * d_pattern[n];
    }
    return tilted.weight;
}

// The samples, of unit energy, that move a bin most: its chirp, backwards through the equaliser.
void SymbolChannel::make_pattern(int bin)
{
    d_modem.modulate(bin, d_pattern.data());
    float energy = float(d_pattern.size());
    if (d_tilt.is_colored()) {
        Sample later = 0;
        energy = 0;
        for (auto sample = d_pattern.rbegin(); sample != d_pattern.rend(); ++sample) {
            *sample = later = *sample - d_echo / d_direct * later;
            energy += power_of(later);
        }
    }
    const Sample gain = d_carrier / std::sqrt(energy);
    for (Sample& sample : d_pattern)
        sample *= gain;
}

} // namespace lorakit::simulation
