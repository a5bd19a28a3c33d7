// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/signal/hermitian.h"

#include <algorithm>
#include <utility>

namespace lorakit {

void Hermitian::add(std::size_t row, std::size_t column, Number value)
{
    d_cells[row * d_size + column] += row == column ? value.real() : value;
    d_cells[column * d_size + row] = std::conj(d_cells[row * d_size + column]);
}

// Jacobi's method: rotations that each clear one cell, until all off the diagonal are negligible.
std::vector<Hermitian::Eigenpair> Hermitian::eigenpairs() const
{
    constexpr int most_sweeps = 30;
    constexpr double negligible = 1e-9;
    const std::size_t n = d_size;
    std::vector<Number> a = d_cells;
    std::vector<Eigenpair> pairs(n, {0, std::vector<Number>(n)});
    double trace = 0;
    for (std::size_t i = 0; i < n; ++i) {
        pairs[i].vector[i] = 1;
        trace += std::abs(a[i * n + i].real());
    }
    bool rotated = true;
    for (int sweep = 0; sweep < most_sweeps && std::exchange(rotated, false); ++sweep)
        for (std::size_t p = 0; p < n; ++p)
            for (std::size_t q = p + 1; q < n; ++q) {
                const double size = std::sqrt(std::norm(a[p * n + q]));
                if (!(size > negligible * trace))
                    continue;
                rotated = true;
                const double gap = (a[p * n + p] - a[q * n + q]).real() / (2 * size);
                const double tangent =
                    std::copysign(1.0, gap) / (std::abs(gap) + std::sqrt(gap * gap + 1));
                const double c = 1 / std::sqrt(1 + tangent * tangent);
                const Number s = tangent * c * std::conj(a[p * n + q]) / size;
                const auto rotate = [c](Number& x, Number& y, Number sine) {
                    y = c * y - std::conj(sine) * std::exchange(x, c * x + sine * y);
                };
                for (std::size_t k = 0; k < n; ++k) {
                    rotate(a[k * n + p], a[k * n + q], s);
                    rotate(pairs[p].vector[k], pairs[q].vector[k], s);
                }
                for (std::size_t k = 0; k < n; ++k)
                    rotate(a[p * n + k], a[q * n + k], std::conj(s));
            }
    for (std::size_t i = 0; i < n; ++i)
        pairs[i].value = std::isfinite(trace) ? a[i * n + i].real() : 0;
    std::stable_sort(pairs.begin(), pairs.end(),
                     [](const auto& x, const auto& y) { return x.value > y.value; });
    return pairs;
}

std::vector<Hermitian::Number> Hermitian::solve(std::vector<Number> right) const
{
    const std::size_t n = d_size;
    std::vector<Number> a = d_cells;
    for (std::size_t i = 0; i < n; ++i)
        for (std::size_t other = 0; other < n; ++other) {
            if (other == i)
                continue;
            const Number factor = a[other * n + i] / a[i * n + i].real();
            for (std::size_t j = i; j < n; ++j)
                a[other * n + j] -= factor * a[i * n + j];
            right[other] -= factor * right[i];
        }
    for (std::size_t i = 0; i < n; ++i)
        right[i] /= a[i * n + i].real();
    return right;
}

} // namespace lorakit
