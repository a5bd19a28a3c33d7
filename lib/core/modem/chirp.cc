// SPDX-License-Identifier: GPL-3.0-or-later
#include "lorakit/chirp.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "modem/chirp_tables.h"
#include "settings/checks.h"

#include <volk/volk.h>

#include <array>
#include <mutex>
#include <optional>
#include <stdexcept>

namespace lorakit {

double chirp_turns(int sf, Direction direction, int shift, double t)
{
    const int chips = 1 << sf;
    if (direction == Direction::down)
        return -chirp_turns(sf, Direction::up, -shift, t);
    shift &= chips - 1;
    return t * ((t / 2 + shift) / chips - 0.5) - std::max(t - (chips - shift), 0.0);
}

ChirpTables::ChirpTables(int sf) : chips(1 << sf), fft(chips)
{
    for (int n = 0; n < chips; ++n) {
        up.push_back(spin(chirp_turns(sf, Direction::up, 0, n)));
        down.push_back(std::conj(up.back()));
        up_half.push_back(up.back() * spin(-0.5 * n / chips));
    }
}

const ChirpTables& chirp_tables(int sf)
{
    static std::array<std::once_flag, max_sf + 1> made;
    static std::array<std::optional<ChirpTables>, max_sf + 1> tables;
    std::call_once(made[sf], [sf] { tables[sf].emplace(sf); });
    return *tables[sf];
}

struct ChirpModem::State {
    const ChirpTables& tables;
    bool down;
    Samples dechirped, spectrum;
};

ChirpModem::ChirpModem(int sf, Direction direction)
{
    check_range("sf", sf, min_sf, max_sf);
    if (direction == Direction::both)
        throw std::invalid_argument("direction must be up or down, not both");
    d_state.reset(new State{chirp_tables(sf), direction == Direction::down, Samples(1 << sf),
                            Samples(1 << sf)});
}

ChirpModem::~ChirpModem() = default;

std::size_t ChirpModem::chips() const { return d_state->tables.chips; }

void ChirpModem::modulate(int shift, Sample* samples) const
{
    // At whole chips a shifted chirp is the plain one rotated, then turned to start at phase 0.
    const auto& base = d_state->down ? d_state->tables.down : d_state->tables.up;
    const std::size_t first = (d_state->down ? -unsigned(shift) : unsigned(shift)) % chips();
    std::rotate_copy(base.begin(), base.begin() + first, base.end(), samples);
    const Sample turn = std::conj(base[first]);
    for (std::size_t n = 0, count = chips(); n < count; ++n)
        samples[n] *= turn;
}

void ChirpModem::dechirp_fft(const Sample* samples, Sample* spectrum)
{
    auto& [tables, down, dechirped, aligned_spectrum] = *d_state;
    volk_32fc_x2_multiply_32fc(dechirped.data(), samples, (down ? tables.up : tables.down).data(),
                               tables.chips);
    tables.fft(dechirped.data(), aligned_spectrum.data());
    std::copy(aligned_spectrum.begin(), aligned_spectrum.end(), spectrum);
}

int decide_symbol(const Sample* spectrum, std::size_t bins, bool coherent)
{
    int best = 0;
    float best_score = -std::numeric_limits<float>::infinity();
    for (std::size_t bin = 0; bin < bins; ++bin) {
        const float score = coherent ? spectrum[bin].real() : power_of(spectrum[bin]);
        if (score > best_score) {
            best_score = score;
            best = int(bin);
        }
    }
    return best;
}

void symbol_likelihoods(const Sample* spectrum, std::size_t bins, float amplitude, float noise,
                        bool coherent, float* likelihoods)
{
    if (!coherent)
        return kernels().magnitude_likelihoods(spectrum, amplitude, noise, false, likelihoods,
                                               bins);
    std::fill_n(likelihoods, bins, 0.0f);
    kernels().add_likelihoods(spectrum, {amplitude, 0, noise, false}, likelihoods, bins);
}

} // namespace lorakit
