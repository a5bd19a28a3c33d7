// SPDX-License-Identifier: GPL-3.0-or-later
#include "waterfall/levels.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>

namespace py = pybind11;
using namespace py::literals;
using lorakit::WaterfallLevels;

namespace {

using Instants = py::array_t<lorakit::Sample, py::array::c_style>;

py::array_t<std::uint8_t> columns(WaterfallLevels& levels, const Instants& samples, double first,
                                  double step, py::ssize_t count)
{
    py::array_t<std::uint8_t> result({count, py::ssize_t{levels.bins()}});
    for (py::ssize_t n = 0; n < count; ++n)
        levels.column(samples.data(), samples.shape(0), samples.shape(1), first + n * step,
                      first + (n + 1) * step, result.mutable_data(n));
    return result;
}

} // namespace

PYBIND11_MODULE(_waterfall, module)
{
    py::class_<WaterfallLevels>(module, "Levels")
        .def(py::init<int>(), "bins"_a)
        .def("columns", &columns, "samples"_a, "first"_a, "step"_a, "count"_a,
             "A row of levels for each `step` samples from `first` on, of the first antenna.");
}
