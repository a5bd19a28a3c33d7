// SPDX-License-Identifier: GPL-3.0-or-later
#include "core.h"
#include "simulation/link.h"

namespace py = pybind11;
using namespace py::literals;
using namespace lorakit::simulation;

PYBIND11_MODULE(_simulation, module)
{
    module.doc() = "The inner loops of lorakit.analysis.";

    py::class_<LinkSettings>(module, "LinkSettings")
        .def(lorakit::bindings::init_from_keywords<LinkSettings>())
        .def_readwrite("sf", &LinkSettings::sf)
        .def_readwrite("cr", &LinkSettings::cr)
        .def_readwrite("direction", &LinkSettings::direction)
        .def_readwrite("decoder", &LinkSettings::decoder)
        .def_readwrite("spc", &LinkSettings::spc)
        .def_readwrite("iterations", &LinkSettings::iterations)
        .def_readwrite("coherent", &LinkSettings::coherent)
        .def_readwrite("snr", &LinkSettings::snr)
        .def_readwrite("echo", &LinkSettings::echo)
        .def_readwrite("sir", &LinkSettings::sir)
        .def_readwrite("interferer_sf", &LinkSettings::interferer_sf)
        .def_readwrite("interferer_direction", &LinkSettings::interferer_direction)
        .def_readwrite("blocks", &LinkSettings::blocks)
        .def_readwrite("gray", &LinkSettings::gray)
        .def_readwrite("zero_forcing", &LinkSettings::zero_forcing)
        .def_readwrite("fractional", &LinkSettings::fractional)
        .def_readwrite("waveform", &LinkSettings::waveform)
        .def_readwrite("length", &LinkSettings::length)
        .def_readwrite("bw", &LinkSettings::bw)
        .def_readwrite("whole_receiver", &LinkSettings::whole_receiver);

    py::class_<Tally>(module, "Tally")
        .def_readonly("trials", &Tally::trials)
        .def_readonly("errors", &Tally::errors)
        .def_readonly("sum", &Tally::sum)
        .def_readonly("sum_of_squares", &Tally::sum_of_squares)
        .def_readonly("largest_weight", &Tally::largest_weight);

    const py::call_guard<py::gil_scoped_release> without_gil;
    module.def("simulate_symbols", &simulate_symbols, "settings"_a, "seed"_a, "trials"_a,
               "weighted"_a, without_gil);
    module.def("simulate_frames", &simulate_frames, "settings"_a, "seed"_a, "trials"_a,
               without_gil);
    module.def("critical_sirs", &critical_sirs, "settings"_a, "seed"_a, "trials"_a, without_gil);
}
