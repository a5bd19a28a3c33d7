// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>

// Three by three, for a gain and its two derivatives.
namespace lorakit::gain_space {

using Matrix = std::array<std::array<double, 3>, 3>;
using State = std::array<std::complex<double>, 3>;

constexpr Matrix identity = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

inline Matrix operator*(const Matrix& a, const Matrix& b)
{
    Matrix product;
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j)
            product[i][j] = a[i][0] * b[0][j] + a[i][1] * b[1][j] + a[i][2] * b[2][j];
    return product;
}

inline State operator*(const Matrix& a, const State& x)
{
    State product;
    for (int i = 0; i < 3; ++i)
        product[i] = a[i][0] * x[0] + a[i][1] * x[1] + a[i][2] * x[2];
    return product;
}

inline Matrix plus(Matrix a, const Matrix& b, double times = 1)
{
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j)
            a[i][j] += times * b[i][j];
    return a;
}

inline Matrix transposed(const Matrix& a)
{
    return {
        {{a[0][0], a[1][0], a[2][0]}, {a[0][1], a[1][1], a[2][1]}, {a[0][2], a[1][2], a[2][2]}}};
}

inline Matrix inverse(const Matrix& a)
{
    Matrix adjugate;
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j)
            adjugate[j][i] = a[(i + 1) % 3][(j + 1) % 3] * a[(i + 2) % 3][(j + 2) % 3] -
                             a[(i + 1) % 3][(j + 2) % 3] * a[(i + 2) % 3][(j + 1) % 3];
    return plus(
        {}, adjugate,
        1 / (a[0][0] * adjugate[0][0] + a[0][1] * adjugate[1][0] + a[0][2] * adjugate[2][0]));
}

} // namespace lorakit::gain_space
