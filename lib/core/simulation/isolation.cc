// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/symbol_channel.h"

#include <algorithm>

namespace lorakit::simulation {

// The demodulator is linear, so one transform of the interferer answers for every SIR: at
// amplitude a the symbol is lost when a |rival| > |chips + a own|, a quadratic in 1 / a.
std::vector<double> critical_sirs(const LinkSettings& settings, std::uint64_t seed, int trials)
{
    FastRandom random(seed);
    ChirpModem modem(settings.sf, settings.direction);
    ChirpStream interferer(settings);
    std::vector<Sample> samples(modem.chips()), spectrum(modem.chips());
    std::vector<double> sirs(trials);
    for (double& sir : sirs) {
        std::fill(samples.begin(), samples.end(), 0);
        interferer.restart(random);
        interferer.add_to(samples, 1, random);
        modem.dechirp_fft(samples.data(), spectrum.data());

        const int wanted = random.below(int(modem.chips()));
        const Sample own = spectrum[wanted];
        const Sample rival = spectrum[strongest_rival(spectrum, wanted, false)];
        const double in_phase =
            std::sqrt(std::max(0.0f, std::norm(rival) - own.imag() * own.imag()));
        sir = 20 * std::log10(std::max(1e-9, (in_phase - own.real()) / double(modem.chips())));
    }
    return sirs;
}

} // namespace lorakit::simulation
