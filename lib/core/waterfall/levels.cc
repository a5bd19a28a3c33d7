// SPDX-License-Identifier: GPL-3.0-or-later
#include "waterfall/levels.h"

#include "dsp/maths.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>
#include <cstring>

namespace lorakit {

namespace {

constexpr int most_windows = 8; // in a column, which bounds the work at high rates

// A float's bits, read as a number, are its logarithm to within 0.15 dB.
float rough_decibels(float power)
{
    std::int32_t bits;
    std::memcpy(&bits, &power, sizeof bits);
    return 3.0103f * (static_cast<float>(bits) / (1 << 23) - 126.957f);
}

} // namespace

WaterfallLevels::WaterfallLevels(int bins)
    : d_fft(bins), d_window(bins), d_power(bins), d_sum(bins), d_windowed(bins), d_spectrum(bins)
{
    // Hann's window, of unit energy. Its alternating signs put the centre frequency in the middle.
    for (int n = 0; n < bins; ++n) {
        const double hann = square(std::sin(pi * (n + 0.5) / bins));
        d_window[n] = static_cast<float>((n % 2 ? -hann : hann) / std::sqrt(0.375 * bins));
    }
}

void WaterfallLevels::column(const Sample* samples, std::size_t count, std::size_t stride,
                             double first, double end, std::uint8_t* levels)
{
    const int size = bins();
    const double length = end - first, last_start = std::max(double(count) - size, 0.0);
    const int windows = static_cast<int>(std::clamp<double>(length / size + 0.5, 1, most_windows));
    std::fill(d_sum.begin(), d_sum.end(), 0.0f);
    for (int window = 0; window < windows; ++window) {
        const double middle = first + (window + 0.5) * length / windows;
        const auto start = static_cast<std::size_t>(std::clamp(middle - size / 2, 0.0, last_start));
        add_window(samples + start * stride, std::min<std::size_t>(size, count - start), stride);
    }
    const float offset = 0.5f - floor_db - 10 * std::log10(static_cast<float>(windows));
    const float* sum = d_sum.data();
    for (int bin = 0; bin < size; ++bin) {
        const int level = static_cast<int>(rough_decibels(sum[bin]) + offset);
        levels[bin] = static_cast<std::uint8_t>(std::clamp(level, 1, 255));
    }
}

void WaterfallLevels::add_window(const Sample* samples, std::size_t count, std::size_t stride)
{
    const auto size = static_cast<unsigned>(bins());
    if (stride == 1 && count == size) {
        volk_32fc_32f_multiply_32fc(d_windowed.data(), samples, d_window.data(), size);
    } else {
        for (std::size_t n = 0; n < size; ++n)
            d_windowed[n] = n < count ? samples[n * stride] * d_window[n] : Sample{};
    }
    d_fft(d_windowed.data(), d_spectrum.data());
    volk_32fc_magnitude_squared_32f(d_power.data(), d_spectrum.data(), size);
    volk_32f_x2_add_32f(d_sum.data(), d_sum.data(), d_power.data(), size);
}

} // namespace lorakit
