// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simulation/chirp_stream.h"
#include "simulation/noise_tilt.h"

namespace lorakit::simulation {

// From a shift to the demodulator's spectrum, scaled so that an empty bin has unit power.
class SymbolChannel {
public:
    // `tilted_share` of the symbols get a NoiseTilt. Zero is a plain simulation.
    SymbolChannel(const LinkSettings& settings, double tilted_share, FastRandom& random);

    // Starts a trial: another interferer, and another symbol whose echo reaches into the first.
    void restart();

    // Returns the symbol's weight.
    double send(int shift);

    const Sample* spectrum() const { return d_spectrum.data(); }
    float height() const { return d_height * d_fade; } // of the wanted bin, without noise

private:
    void fade();
    double draw_bins(int shift);
    double send_waveform(int shift);
    void pass_through_paths(std::vector<Sample>& samples);
    void equalize(std::vector<Sample>& samples, Sample& last_output) const;
    double tilt_noise(int shift);
    void make_pattern(int bin);

    LinkSettings d_settings;
    NoiseTilt d_tilt;
    FastRandom& d_random;
    ChirpModem d_modem;
    ChirpStream d_interferer;
    bool d_plain_noise;
    float d_amplitude;      // of the signal's samples, where the noise has unit power
    float d_direct, d_echo; // the paths' amplitudes
    float d_noise_gain;     // of the equaliser, in rms
    float d_scale;          // gives an empty bin unit power
    float d_height;
    float d_fade = 1; // the symbol's amplitude over the rms
    Sample d_carrier; // the channel's phase
    Sample d_last_sent, d_last_signal, d_last_noise;
    std::vector<Sample> d_signal, d_noise, d_pattern, d_spectrum;
};

// The bin, other than `wanted`, that the detector likes best.
int strongest_rival(std::vector<Sample>& spectrum, int wanted, bool coherent);

} // namespace lorakit::simulation
