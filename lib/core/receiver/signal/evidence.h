// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/maths.h"
#include "dsp/vector_maths.h"

// Evidence is a log-likelihood ratio, in nats, for a chirp against none.
namespace lorakit {

// No real chirp matches the model better than this, however little noise there is.
inline float effective_noise(float noise, float amplitude)
{
    return std::max(noise, square(amplitude) / 300);
}

// Keeps the order, but lets no single window, which a stranger may have hit, outvote the others.
inline double tempered(double evidence)
{
    const double plain = evidence > 0 ? 15 : 8, size = std::abs(evidence);
    return size < plain ? evidence
                        : std::copysign(plain + 3 * std::log1p((size - plain) / 3), evidence);
}

inline double coherent_evidence(Sample peak, float amplitude, float noise)
{
    return tempered(amplitude * (2 * peak.real() - amplitude) / effective_noise(noise, amplitude));
}

inline double magnitude_evidence(float magnitude, float amplitude, float noise)
{
    const float scale = amplitude / effective_noise(noise, amplitude), z = 2 * scale * magnitude;
    return tempered(z + vector_maths::log_scaled_bessel(std::min(z, 1e9f)) - scale * amplitude);
}

// For a chirp of any height and phase. It is capped low, because a stranger's peak fits as well.
inline double unsteady_evidence(Sample peak, float noise)
{
    return std::min(power_of(peak) / noise - 12.0, 8.0);
}

inline double probability(double evidence) { return 1 / (1 + std::exp(-evidence)); }

} // namespace lorakit
