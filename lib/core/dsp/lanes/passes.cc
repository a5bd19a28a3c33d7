// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/lanes/passes.h"

#include "dsp/maths.h"

namespace lorakit {
namespace {

// Fours first: after two of them the stride is a whole number of the widest vectors.
std::vector<int> radices_of(int size)
{
    std::vector<int> radices;
    for (const int radix : {4, 2, 3, 5})
        for (; size % radix == 0; size /= radix)
            radices.push_back(radix);
    return size == 1 ? radices : std::vector<int>();
}

template <class Convert>
auto make_pass(int numbers, int radix, int stride, double gain, int lanes, Convert convert)
{
    Pass<decltype(convert(0.0))> pass{radix, stride, convert(gain), {}};
    const int width = stride < lanes ? lanes : 1, step = std::max(stride, lanes);
    pass.twiddles.resize(std::size_t(numbers / radix / step) * (radix - 1) * 2 * width);
    auto* out = pass.twiddles.data();
    for (int first = 0; first < numbers / radix; first += step)
        for (int output = 1; output < radix; ++output, out += 2 * width)
            for (int lane = 0; lane < width; ++lane) {
                const int group = (first + lane) / stride;
                const auto twiddle = std::polar(gain, -2 * pi * output * group * stride / numbers);
                out[lane] = convert(twiddle.real());
                out[width + lane] = convert(twiddle.imag());
            }
    return pass;
}

} // namespace

bool splits_into_passes(int size)
{
    return size > 0 && size % 64 == 0 && !radices_of(size).empty();
}

Passes<float> float_passes(int size, int lanes)
{
    Passes<float> passes;
    int stride = 1;
    for (const int radix : radices_of(size)) {
        passes.push_back(
            make_pass(size, radix, stride, 1, lanes, [](double x) { return float(x); }));
        stride *= radix;
    }
    return passes;
}

Passes<std::int16_t> short_passes(int sf, double gain, int lanes)
{
    const int size = 1 << sf;
    const auto gain_after = [&](int summed) { return std::max(1.0 / summed, gain / size); };
    Passes<std::int16_t> passes;
    int summed = 1;
    for (const int radix : radices_of(size)) {
        const double own = gain_after(summed * radix) / gain_after(summed);
        passes.push_back(make_pass(2 * size, radix, 2 * summed, own, lanes, fixed_point));
        summed *= radix;
    }
    return passes;
}

std::int16_t fixed_point(double x)
{
    return std::int16_t(std::clamp(std::lround(x * 32768), -32767L, 32767L));
}

} // namespace lorakit
