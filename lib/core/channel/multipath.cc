// SPDX-License-Identifier: GPL-3.0-or-later
#include "multipath.h"

#include <algorithm>

namespace lorakit::channel {
namespace {

constexpr int fraction_bits = 40;
constexpr std::int64_t one_sample = std::int64_t(1) << fraction_bits;
constexpr int phase_bits = 9;
constexpr int reach = 16; // samples that the interpolator reads on each side

using Kernel = std::array<float, 2 * reach>;

// A Blackman-windowed sinc for the middle of each fraction of a sample.
std::vector<Kernel> design_kernels()
{
    std::vector<Kernel> kernels(1 << phase_bits);
    for (std::size_t phase = 0; phase < kernels.size(); ++phase) {
        for (int tap = 0; tap < 2 * reach; ++tap) {
            const double angle = turn / 2 * (tap - reach + 1 - (phase + 0.5) / kernels.size());
            const double window =
                0.42 + 0.5 * std::cos(angle / reach) + 0.08 * std::cos(2 * angle / reach);
            kernels[phase][tap] = float(window * std::sin(angle) / angle);
        }
    }
    return kernels;
}

Sample interpolate(const Sample* samples, std::int64_t time)
{
    const Sample* nearest = samples + (time >> fraction_bits);
    const std::int64_t fraction = time & (one_sample - 1);
    if (fraction == 0)
        return *nearest;
    static const auto kernels = design_kernels();
    const Kernel& kernel = kernels[fraction >> (fraction_bits - phase_bits)];
    std::array<Sample, 4> sums{}; // independent, so that the additions overlap
    for (int tap = 0; tap < 2 * reach; ++tap)
        sums[tap % 4] += nearest[tap - reach + 1] * kernel[tap];
    return sums[0] + sums[1] + sums[2] + sums[3];
}

} // namespace

Fader::Fader(RandomStream random)
{
    // No two rays share a shift, so the power over time has a mean of one for every seed.
    const double tilt = 0.1 + 0.3 * random.uniform();
    for (std::size_t i = 0; i < d_rays.size(); ++i)
        d_rays[i] = {std::cos(turn / 2 * (i + tilt) / d_rays.size()), random.phasor(), 1};
    d_from = d_to = step();
}

void Fader::set_doppler(double turns_per_sample)
{
    for (Ray& ray : d_rays)
        ray.rotation = std::polar(1.0, turn * turns_per_sample * samples_per_step * ray.cosine);
}

Sample Fader::step()
{
    std::complex<double> sum;
    for (Ray& ray : d_rays)
        sum += ray.phasor *= ray.rotation;
    return Sample(sum / std::sqrt(double(d_rays.size())));
}

Sample Fader::next()
{
    if (d_position == 0) {
        d_from = d_to;
        d_to = step();
    }
    const float share = float(d_position) / samples_per_step;
    d_position = (d_position + 1) % samples_per_step;
    return d_from + (d_to - d_from) * share;
}

void Multipath::update(const ChannelModelSettings& settings)
{
    while (d_echoes.size() > settings.paths.size())
        d_echoes.pop_back();
    while (d_echoes.size() < settings.paths.size()) {
        const std::size_t path = d_echoes.size();
        auto& arrivals = d_echoes.emplace_back().arrivals;
        for (std::size_t n = 0; n < std::size_t(settings.antennas); ++n)
            arrivals.push_back({phase_at(n, settings.seed, Purpose::bearing, path),
                                Fader({settings.seed, Purpose::fading, path, n})});
    }

    Time longest = 0;
    for (std::size_t i = 0; i < d_echoes.size(); ++i) {
        const Path& path = settings.paths[i];
        Echo& echo = d_echoes[i];
        const double fading_share = !settings.fading ? 0 : i == 0 ? 1 / (1 + settings.rician) : 1;
        echo.delay = std::llround(path.delay * settings.rate / settings.bw * one_sample);
        echo.steady = path.gain * float(std::sqrt(1 - fading_share));
        echo.fading = path.gain * float(std::sqrt(fading_share));
        for (Arrival& arrival : echo.arrivals)
            arrival.fader.set_doppler(settings.doppler / settings.rate);
        longest = std::max(longest, echo.delay);
    }
    d_period = std::llround((1 + settings.ppm * 1e-6) * one_sample);
    d_history = std::size_t(longest >> fraction_bits) + reach + 1;

    // What came before the stream, or was forgotten under shorter delays, is silence.
    const auto missing = std::max<std::int64_t>(0, d_history - (d_now >> fraction_bits));
    d_input.insert(d_input.begin(), missing, Sample());
    d_now += missing * one_sample;
}

void Multipath::push(const Sample* samples, std::size_t sample_count, std::vector<Sample>& out)
{
    d_input.insert(d_input.end(), samples, samples + sample_count);
    Time all_times = d_now | d_period;
    for (const Echo& echo : d_echoes)
        all_times |= echo.delay;
    const bool interpolates = all_times % one_sample != 0;
    read_until(d_input.size() - (interpolates ? reach : 0), out);
    forget_old_input();
}

void Multipath::flush(std::vector<Sample>& out)
{
    const std::size_t end = d_input.size();
    d_input.resize(end + reach);
    read_until(end, out);
    d_input.resize(end);
}

std::size_t Multipath::held_back() const
{
    return d_input.size() - std::min<std::size_t>(d_input.size(), d_now >> fraction_bits);
}

void Multipath::read_until(std::size_t end, std::vector<Sample>& out)
{
    const Time span = Time(end) * one_sample - d_now;
    const Time count = span > 0 ? (span + d_period - 1) / d_period : 0;
    const std::size_t first = out.size();
    out.resize(first + count * d_echoes.front().arrivals.size());
    for (Echo& echo : d_echoes) {
        const bool fades = echo.fading != Sample();
        Sample* sum = out.data() + first;
        for (Time i = 0; i < count; ++i) {
            const Sample sent = interpolate(d_input.data(), d_now + i * d_period - echo.delay);
            for (Arrival& arrival : echo.arrivals) {
                const Sample steady = echo.steady * arrival.phase;
                *sum++ += (fades ? steady + echo.fading * arrival.fader.next() : steady) * sent;
            }
        }
    }
    d_now += count * d_period;
}

void Multipath::forget_old_input()
{
    const std::int64_t old = (d_now >> fraction_bits) - std::int64_t(d_history);
    if (old < std::int64_t(d_history)) // moving a long history for a few samples is wasteful
        return;
    d_input.erase(d_input.begin(), d_input.begin() + old);
    d_now -= old * one_sample;
}

} // namespace lorakit::channel
