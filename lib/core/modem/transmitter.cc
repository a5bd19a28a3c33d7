// SPDX-License-Identifier: GPL-3.0-or-later
#include "lorakit/transmitter.h"

#include "coding/framing.h"
#include "dsp/maths.h"
#include "modem/waveform.h"
#include "settings/checks.h"

#include <stdexcept>

namespace lorakit {
namespace {

Layout layout_of(const Bytes& payload, const TransmitterSettings& settings)
{
    validate(settings);
    if (payload.size() > max_payload_bytes)
        throw std::invalid_argument("payload has " + show(double(payload.size())) +
                                    " bytes, but a frame holds 255 at most: split it");
    const bool ldro = settings.ldro == Ldro::automatic ? ldro_by_rule(settings.sf, settings.bw)
                                                       : settings.ldro == Ldro::on;
    return {settings.sf,
            {int(payload.size()), settings.cr, settings.crc},
            settings.implicit,
            ldro,
            settings.sx127x};
}

} // namespace

void validate(const TransmitterSettings& settings)
{
    check_band(settings.rate, settings.bw, 0, settings.offset);
    check_range("sf", settings.sf, min_sf, max_sf);
    check_range("cr", settings.cr, 0, 4);
    check_range("preamble", settings.preamble, 6, 65535);
    check_range("sync_word", settings.sync_word, 0, 255);
    if (settings.direction == Direction::both)
        throw std::invalid_argument("direction must be up or down to transmit, not both");
    if (settings.sx127x && !(settings.sf == 6 && settings.implicit))
        throw std::invalid_argument("sx127x applies only to sf 6 with an implicit header");
}

std::vector<int> encode_symbols(const Bytes& payload, const TransmitterSettings& settings)
{
    const Layout layout = layout_of(payload, settings);
    return encode_nibbles(layout, frame_nibbles(layout, payload), settings.spc);
}

struct Burst::State {
    TransmitterSettings settings;
    ChirpGrid grid;
    std::vector<int> symbols; // from the sync word on, with places kept for the delimiter
    double start;             // in chips after the start of the delimiter
    double end;

    Chirp chirp(int index) const
    {
        const int place = std::clamp(index + 2, 0, int(symbols.size()) - 1);
        return grid.chirp(index, symbols[place]);
    }
};

Burst::Burst(const Bytes& payload, const TransmitterSettings& settings)
{
    const auto data = encode_symbols(payload, settings);
    std::vector<int> symbols = {sync_shift(settings.sf, settings.sync_word >> 4),
                                sync_shift(settings.sf, settings.sync_word & 15), 0, 0, 0};
    symbols.insert(symbols.end(), layout_of(payload, settings).lead_symbols(), 1);
    symbols.insert(symbols.end(), data.begin(), data.end());
    const ChirpGrid grid{settings.sf, Timing::chip};
    const double start = grid.chirp(-2 - settings.preamble).start;
    const double end = grid.chirp(int(symbols.size()) - 2).start;
    d_state = std::make_shared<State>(State{settings, grid, std::move(symbols), start, end});
}

double Burst::duration() const { return (d_state->end - d_state->start) / d_state->settings.bw; }

std::size_t Burst::sample_count() const
{
    const auto& [settings, grid, symbols, start, end] = *d_state;
    return std::size_t(std::ceil((end - start) * (settings.rate / settings.bw) - 1e-6));
}

void Burst::render(std::int64_t first, std::size_t count, Sample* out, double delay) const
{
    const auto& [settings, grid, symbols, start, end] = *d_state;
    const double chips_per_sample = settings.bw / settings.rate;
    const double sign = settings.direction == Direction::up ? 1 : -1;
    Chirp chirp = d_state->chirp(0);
    for (std::size_t n = 0; n < count; ++n) {
        const double sample = double(first + std::int64_t(n)) - delay;
        const double chip = start + sample * chips_per_sample;
        if (!(chip >= start && chip < end - 1e-9)) {
            out[n] = 0;
            continue;
        }
        if (chip < chirp.start || chip >= chirp.start + chirp.length)
            chirp = d_state->chirp(grid.index_at(chip));
        out[n] = spin(sign * chirp.turns(settings.sf, chip - chirp.start) +
                      sample * settings.offset / settings.rate);
    }
}

} // namespace lorakit
