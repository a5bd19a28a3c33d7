// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/noise_tilt.h"

namespace lorakit::simulation {
namespace {

// A lifted bin lands this far below the wanted one, plus an exponential of this mean. These and
// the chances below move only the variance.
constexpr double lift_below = 0.5;
constexpr double lift_spread = 0.6;

Sample unit(Sample bin, bool coherent)
{
    return coherent || power_of(bin) < 1e-12f ? Sample(1) : bin / std::abs(bin);
}

double along(Sample value, Sample direction) { return (value * std::conj(direction)).real(); }

double bounded_exp(double exponent) { return std::exp(std::min(exponent, 300.0)); }

} // namespace

NoiseTilt::NoiseTilt(const LinkSettings& settings, double share)
    : d_share(share), d_coherent(settings.coherent),
      d_colored(settings.zero_forcing && settings.echo > 0),
      d_highest_empty(std::sqrt(settings.sf * ln2) - (settings.coherent ? 0.35 : 0))
{
}

NoiseTilt::Outcome NoiseTilt::apply(std::vector<Sample>& noise, Bin wanted, Bin rival,
                                    FastRandom& random) const
{
    const auto mixture = pushes(level(wanted.value), level(rival.value));
    auto chosen = mixture.begin();
    for (double left = random.uniform(); left >= chosen->chance && chosen + 1 != mixture.end();)
        left -= chosen++->chance;

    const Sample down = -unit(wanted.value, d_coherent), up = unit(rival.value, d_coherent);
    const Bin lowered{wanted.index, down * float(chosen->down)};
    noise[wanted.index] += lowered.value;
    const double floor = lift_floor(wanted.value + noise[wanted.index]);
    const Bin raised = chosen->lifts ? lift(noise, wanted.index, floor, random)
                                     : Bin{rival.index, up * float(chosen->up)};
    noise[raised.index] += raised.value;

    const double fall = along(noise[wanted.index], down), rise = along(noise[rival.index], up);
    double likelier = 0;
    for (const Push& push : mixture)
        likelier +=
            push.chance * (push.lifts ? lift_ratio(noise, wanted.index, floor) : 1) *
            bounded_exp(push.down * (2 * fall - push.down) + push.up * (2 * rise - push.up));
    // Beyond this the exponentials may have been bounded, and the weight would be too large.
    return {{lowered, raised}, likelier < 1e100 ? 1 / likelier : 0};
}

std::array<NoiseTilt::Push, 4> NoiseTilt::pushes(double height, double rival_height) const
{
    const double to_empty = std::max(0.0, std::min(height / 2, height - d_highest_empty - 0.2));
    const double to_rival = std::max(0.0, (height - rival_height) / 2);
    if (d_colored) {
        const double deepest = std::min(to_empty, to_rival);
        return {Push{1 - d_share, 0, 0, false}, Push{0.6 * d_share, 0.75 * deepest, 0, false},
                Push{0.4 * d_share, deepest, 0, false}, Push{0, 0, 0, false}};
    }
    const double paired = rival_height > 1 ? d_share / 2 : 0;
    const double unpaired = d_share - paired;
    return {Push{1 - d_share, 0, 0, false}, Push{0.3 * unpaired, 0.7 * to_empty, 0, false},
            Push{0.7 * unpaired, to_empty, 0, true}, Push{paired, to_rival, to_rival, false}};
}

double NoiseTilt::level(Sample bin) const
{
    return d_coherent ? bin.real() : std::sqrt(power_of(bin));
}

// Never so low that many bins are above it anyway: each of those costs an exponential.
double NoiseTilt::lift_floor(Sample wanted) const
{
    return std::max(level(wanted), d_highest_empty) - lift_below;
}

Bin NoiseTilt::lift(const std::vector<Sample>& noise, int wanted, double floor,
                    FastRandom& random) const
{
    const int bins = int(noise.size());
    const int index = (wanted + 1 + random.below(bins - 1)) % bins;
    const double rise = floor + lift_spread * random.exponential() - level(noise[index]);
    return {index, unit(noise[index], d_coherent) * float(rise)};
}

// How much likelier lift() makes this noise: any bin above the floor could be the lifted one.
double NoiseTilt::lift_ratio(const std::vector<Sample>& noise, int wanted, double floor) const
{
    const auto least = float(d_coherent ? floor : floor * floor);
    double sum = 0;
    for (int index = 0; index < int(noise.size()); ++index) {
        if ((d_coherent ? noise[index].real() : power_of(noise[index])) < least || index == wanted)
            continue;
        const double x = level(noise[index]);
        const double plain_density = d_coherent ? 1 / std::sqrt(pi) : 2 * x; // times exp(-x^2)
        sum += bounded_exp(x * x - (x - floor) / lift_spread) / (lift_spread * plain_density);
    }
    return sum / double(noise.size() - 1);
}

} // namespace lorakit::simulation
