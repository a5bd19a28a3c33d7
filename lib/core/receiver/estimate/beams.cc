// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/estimate/beams.h"

#include "dsp/maths.h"
#include "dsp/vectors.h"

namespace lorakit {
namespace {

constexpr double least_eigenvalue = 1e-6; // of an antenna's power: under this it is rounding
constexpr double self_null_margin = 10;

} // namespace

Beam WhiteBeams::at_antennas(const Sample* gains) const
{
    Beam sum{};
    for (std::size_t beam = 0; beam < responses.size(); ++beam)
        for (std::size_t antenna = 0; antenna < sum.size(); ++antenna)
            sum[antenna] += gains[beam] * responses[beam][antenna];
    return sum;
}

WhiteBeams whiten(const Hermitian& covariance)
{
    const std::size_t count = covariance.size();
    std::array<double, max_antennas> sizes;
    Hermitian scaled(count);
    for (std::size_t row = 0; row < count; ++row) {
        sizes[row] = std::sqrt(std::max(covariance(row, row).real(), 1e-30));
        for (std::size_t column = 0; column <= row; ++column)
            scaled.add(row, column, covariance(row, column) / (sizes[row] * sizes[column]));
    }
    WhiteBeams white;
    for (const auto& [value, vector] : scaled.eigenpairs()) {
        if (!(value > least_eigenvalue))
            break;
        Beam &beam = white.beams.emplace_back(), &response = white.responses.emplace_back();
        for (std::size_t antenna = 0; antenna < count; ++antenna) {
            const double size = sizes[antenna] * std::sqrt(value);
            beam[antenna] = sizes[antenna] > 2e-15 ? Sample(std::conj(vector[antenna]) / size) : 0;
            response[antenna] = Sample(vector[antenna] * size);
        }
    }
    if (white.beams.empty())
        white = {{only_antenna(0)}, {only_antenna(0)}};
    return white;
}

void add_covariance(const Sample* streams, int chips, double weight, Hermitian& covariance)
{
    for (std::size_t row = 0; row < covariance.size(); ++row)
        for (std::size_t column = 0; column <= row; ++column) {
            const Sample sum = correlate(streams + row * chips, streams + column * chips, chips);
            covariance.add(row, column, Hermitian::Number(sum) * (weight / chips));
        }
}

Beam reject_others(const Sample* streams, std::size_t count, int chips, const Sample* gains,
                   float doubt)
{
    Hermitian covariance(count);
    add_covariance(streams, chips, 1, covariance);
    for (std::size_t n = 0; n < count; ++n)
        covariance.add(n, n,
                       self_null_margin * doubt / square(double(chips)) +
                           least_eigenvalue * covariance(n, n).real() + 1e-30);
    const auto solution = covariance.solve({gains, gains + count});
    double length = 1e-300;
    for (const auto& weight : solution)
        length += std::norm(weight);
    Beam weights{};
    for (std::size_t n = 0; n < count; ++n)
        weights[n] = Sample(std::conj(solution[n]) / std::sqrt(length));
    return weights;
}

} // namespace lorakit
