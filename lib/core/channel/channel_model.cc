// SPDX-License-Identifier: GPL-3.0-or-later
#include "lorakit/channel_model.h"

#include "multipath.h"
#include "traffic.h"

#include <algorithm>
#include <sstream>
#include <stdexcept>

namespace lorakit {
namespace {

constexpr double max_paths = 64;
constexpr double max_interferers = 256;
constexpr double max_ppm = 1000;
constexpr double lowest_db = -200; // much lower, and a sample's power overflows
constexpr double unlimited = std::numeric_limits<double>::infinity();

void require_within(const std::string& setting, double value, double low, double high)
{
    if (value >= low && value <= high)
        return;
    std::ostringstream text;
    text << setting << " is " << value << ", but must be from " << low << " to " << high;
    throw std::invalid_argument(text.str());
}

void validate_interferer(const Interferer& interferer, const ChannelModelSettings& settings)
{
    try {
        require_within("sir", interferer.sir, lowest_db, unlimited);
        require_within("load", interferer.load, 0, 1);
        require_within("length", interferer.length, 0, max_payload_bytes);
        validate(channel::transmitter_of(interferer, settings));
    } catch (const std::invalid_argument& error) {
        throw std::invalid_argument(std::string("interferers: ") + error.what());
    }
}

} // namespace

void validate(const ChannelModelSettings& settings)
{
    require_within("rate", settings.rate, 1, 1e10);
    require_within("bw", settings.bw, 1, settings.rate);
    require_within("snr", settings.snr, lowest_db, unlimited);
    require_within("cfo", settings.cfo, -settings.rate / 2, settings.rate / 2);
    require_within("ppm", settings.ppm, -max_ppm, max_ppm);
    // At 25 steps for each turn, interpolating the fading costs under 0.03 dB.
    const double max_doppler = settings.rate / (25 * channel::Fader::samples_per_step);
    require_within("doppler", settings.doppler, 0, settings.fading ? max_doppler : settings.rate);

    require_within("the number of paths", settings.paths.size(), 1, max_paths);
    const double max_delay = channel::Multipath::max_delay_samples * settings.bw / settings.rate;
    for (const Path& path : settings.paths) {
        require_within("paths: a delay", path.delay, 0, max_delay);
        require_within("paths: a gain's magnitude", std::abs(path.gain), 0, 1e10);
    }
    require_within("the number of interferers", settings.interferers.size(), 0, max_interferers);
    for (const Interferer& interferer : settings.interferers)
        validate_interferer(interferer, settings);
}

struct ChannelModel::State {
    explicit State(const ChannelModelSettings& settings)
        : rate(settings.rate), seed(settings.seed), noise(seed, channel::Purpose::noise)
    {
    }

    // All that follows the paths, on the samples from `first` on.
    void impair(std::vector<Sample>& out, std::size_t first)
    {
        Sample* samples = out.data() + first;
        const std::size_t count = out.size() - first;
        if (carrier_step != 1.0 || carrier != 1.0) {
            for (std::size_t i = 0; i < count; ++i, carrier *= carrier_step)
                samples[i] *= Sample(carrier);
        }
        for (channel::Traffic& one : traffic)
            one.add_to(samples, count);
        if (noise_amplitude > 0) {
            for (std::size_t i = 0; i < count; ++i)
                samples[i] += noise_amplitude * noise.gaussian();
        }
    }

    const double rate;
    const std::uint64_t seed;
    channel::Multipath multipath;
    std::complex<double> carrier = 1;
    std::complex<double> carrier_step = 1;
    std::vector<channel::Traffic> traffic;
    channel::RandomStream noise;
    float noise_amplitude = 0;
};

ChannelModel::ChannelModel(const ChannelModelSettings& settings)
    : d_state(std::make_unique<State>(settings))
{
    update(settings);
}

ChannelModel::~ChannelModel() = default;

void ChannelModel::update(const ChannelModelSettings& changed)
{
    State& state = *d_state;
    ChannelModelSettings settings = changed;
    settings.rate = state.rate;
    settings.seed = state.seed;
    validate(settings);

    state.multipath.update(settings);
    state.carrier_step = std::polar(1.0, channel::turn * settings.cfo / settings.rate);
    state.noise_amplitude =
        float(std::sqrt(settings.rate / settings.bw * std::pow(10, -settings.snr / 10)));
    while (state.traffic.size() > settings.interferers.size())
        state.traffic.pop_back();
    for (std::size_t i = 0; i < settings.interferers.size(); ++i) {
        if (i < state.traffic.size())
            state.traffic[i].update(settings.interferers[i], settings);
        else
            state.traffic.emplace_back(settings.interferers[i], settings, i);
    }
}

void ChannelModel::push(const Sample* samples, std::size_t sample_count, std::vector<Sample>& out)
{
    constexpr std::size_t piece = channel::Multipath::max_push_samples;
    for (std::size_t done = 0; done < sample_count; done += piece) {
        const std::size_t first = out.size();
        d_state->multipath.push(samples + done, std::min(piece, sample_count - done), out);
        d_state->impair(out, first);
    }
}

void ChannelModel::flush(std::vector<Sample>& out)
{
    const std::size_t first = out.size();
    d_state->multipath.flush(out);
    d_state->impair(out, first);
}

std::size_t ChannelModel::held_back() const { return d_state->multipath.held_back(); }

} // namespace lorakit
