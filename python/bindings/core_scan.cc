// SPDX-License-Identifier: GPL-3.0-or-later
// What the advice needs of the core, beside the receiver.
#include "core.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/vectors.h"
#include "scan/chirp_train.h"
#include "scan/delay_line.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>

namespace lorakit::bindings {
namespace {

// NumPy's transforms are in double precision, and take ten times as long.
py::array_t<float> power_spectra(const py::array_t<Sample, py::array::c_style>& samples,
                                 std::size_t bins, std::size_t hop)
{
    if (bins < 2 || bins > 1 << 20 || bins % 2 || !hop)
        throw std::invalid_argument("bins must be even, from 2 to 2^20, and hop at least 1");
    const auto count = std::size_t(samples.size());
    const std::size_t rows = count < bins ? 0 : (count - bins) / hop + 1;
    py::array_t<float> powers({rows, bins});
    const Sample* in = samples.data();
    float* out = powers.mutable_data();
    const py::gil_scoped_release released;

    // A Hann window of unit energy, whose signs put the lowest frequency first.
    Samples window(bins), windowed(bins), spectrum(bins);
    for (std::size_t n = 0; n < bins; ++n)
        window[n] = float(square(std::sin(pi * (double(n) + 0.5) / double(bins))) /
                          std::sqrt(0.375 * double(bins)) * (n % 2 ? -1 : 1));
    const Fft fft{int(bins)};
    for (std::size_t row = 0; row < rows; ++row) {
        kernels().copy_valid(in + row * hop, spectrum.data(), bins, largest_valid_sample);
        multiply(spectrum.data(), window.data(), windowed.data(), bins);
        fft(windowed.data(), spectrum.data());
        volk_32fc_magnitude_squared_32f(out + row * bins, spectrum.data(), unsigned(bins));
    }
    return powers;
}

} // namespace

void bind_scan(py::module_& module)
{
    module.attr("chip_bandwidths") = chip_bandwidths;
    module.def("power_spectra", &power_spectra, py::arg("samples"), py::arg("bins"), py::arg("hop"),
               "A row for every `hop` samples. White noise of power p reads p.");
}

} // namespace lorakit::bindings
