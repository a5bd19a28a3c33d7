// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/low_pass.h"

#include "dsp/maths.h"

namespace lorakit {
namespace {

// I0(2 sqrt(x)). The series is many times faster than std::cyl_bessel_i, which start-up feels.
double bessel_series(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-7; ++k)
        sum += term *= x / (k * k);
    return sum;
}

} // namespace

std::vector<float> low_pass(int tap_count, double cutoff, double centre, double kaiser_beta)
{
    std::vector<float> taps(tap_count);
    const double reach = tap_count / 2.0;
    double sum = 0;
    for (int k = 0; k < tap_count; ++k) {
        const double t = k - centre, angle = 2 * pi * cutoff * t;
        const double window =
            bessel_series(square(kaiser_beta / 2) * std::max(1 - square(t / reach), 0.0));
        taps[k] = float(window * (angle == 0 ? 1 : std::sin(angle) / angle));
        sum += taps[k];
    }
    for (auto& tap : taps)
        tap = float(tap / sum);
    return taps;
}

} // namespace lorakit
