// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/lorakit/chirps.h>

#include "command_port.h"

#include <lorakit/chirp.h>

#include <atomic>

namespace gr::lorakit {
namespace {

// A modem for each direction, so that another thread can choose between them without a lock.
class Modems {
public:
    Modems(int sf, ::lorakit::Direction direction)
        : d_up(sf, ::lorakit::Direction::up), d_down(sf, ::lorakit::Direction::down)
    {
        choose(direction);
    }

    void choose(::lorakit::Direction direction)
    {
        if (direction == ::lorakit::Direction::both)
            throw std::invalid_argument("direction must be up or down");
        d_direction = direction;
    }

    ::lorakit::ChirpModem& chosen()
    {
        return d_direction == ::lorakit::Direction::up ? d_up : d_down;
    }

private:
    ::lorakit::ChirpModem d_up, d_down;
    std::atomic<::lorakit::Direction> d_direction;
};

// The base classes need the symbol's length before a ChirpModem exists to check it.
int checked_chips(int sf)
{
    if (sf < ::lorakit::min_sf || sf > ::lorakit::max_sf)
        throw std::invalid_argument("sf is " + std::to_string(sf) + ", but must be from 5 to 12");
    return 1 << sf;
}

class chirp_modulator_impl : public commanded<chirp_modulator> {
public:
    chirp_modulator_impl(int sf, ::lorakit::Direction direction, int chips)
        : gr::sync_interpolator("chirp_modulator", io_signature::make(1, 1, sizeof(std::int32_t)),
                                io_signature::make(1, 1, sizeof(gr_complex)), chips),
          d_modems(sf, direction)
    {
    }

    void update(::lorakit::Direction direction) override { d_modems.choose(direction); }

    int work(int sample_count, gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override
    {
        obey_commands();
        const auto& modem = d_modems.chosen();
        const auto* symbols = static_cast<const std::int32_t*>(inputs[0]);
        auto* samples = static_cast<gr_complex*>(outputs[0]);
        for (int first = 0; first < sample_count; first += modem.chips())
            modem.modulate(*symbols++, samples + first);
        return sample_count;
    }

private:
    Modems d_modems;
};

class dechirp_fft_impl : public commanded<dechirp_fft> {
public:
    dechirp_fft_impl(int sf, ::lorakit::Direction direction, bool coherent, int chips)
        : gr::sync_decimator(
              "dechirp_fft", io_signature::make(1, 1, sizeof(gr_complex)),
              io_signature::makev(1, 2, {sizeof(std::int32_t), chips * int(sizeof(gr_complex))}),
              chips),
          d_modems(sf, direction), d_coherent(coherent), d_unwanted_spectrum(chips)
    {
    }

    void update(::lorakit::Direction direction, bool coherent) override
    {
        d_modems.choose(direction);
        d_coherent = coherent;
    }

    int work(int symbol_count, gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override
    {
        obey_commands();
        auto& modem = d_modems.chosen();
        const auto* samples = static_cast<const gr_complex*>(inputs[0]);
        auto* symbols = static_cast<std::int32_t*>(outputs[0]);
        const std::size_t chips = modem.chips();
        for (int i = 0; i < symbol_count; ++i) {
            gr_complex* spectrum = outputs.size() > 1
                                       ? static_cast<gr_complex*>(outputs[1]) + i * chips
                                       : d_unwanted_spectrum.data();
            modem.dechirp_fft(samples + i * chips, spectrum);
            symbols[i] = ::lorakit::decide_symbol(spectrum, chips, d_coherent);
        }
        return symbol_count;
    }

private:
    Modems d_modems;
    std::atomic<bool> d_coherent;
    std::vector<gr_complex> d_unwanted_spectrum;
};

} // namespace

chirp_modulator::sptr chirp_modulator::make(int sf, ::lorakit::Direction direction)
{
    const int chips = checked_chips(sf);
    return gnuradio::make_block_sptr<chirp_modulator_impl>(sf, direction, chips);
}

dechirp_fft::sptr dechirp_fft::make(int sf, ::lorakit::Direction direction, bool coherent)
{
    const int chips = checked_chips(sf);
    return gnuradio::make_block_sptr<dechirp_fft_impl>(sf, direction, coherent, chips);
}

} // namespace gr::lorakit
