// SPDX-License-Identifier: GPL-3.0-or-later
// The C++ blocks. gnuradio.lorakit._blocks gives them their keywords and defaults.
#include "core.h"

#include <gnuradio/lorakit/channel_model.h>
#include <gnuradio/lorakit/chirps.h>
#include <gnuradio/lorakit/decoders.h>
#include <gnuradio/lorakit/frame_modulator.h>
#include <gnuradio/lorakit/receivers.h>
#include <pybind11/complex.h>

namespace {

namespace py = pybind11;
using lorakit::bindings::init_from_keywords;
using without_gil = py::call_guard<py::gil_scoped_release>;

template <class Block, class... Bases>
auto bind_block(py::module_& module, const char* name)
{
    using Class = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;
    return Class(module, name).def(py::init(&Block::make));
}

// Local to this module, so that others may bind the same structs in their own way.
void bind_channel_settings(py::module_& module)
{
    using lorakit::Interferer;
    using Settings = lorakit::ChannelModelSettings;
    py::class_<lorakit::Path>(module, "Path", py::module_local())
        .def(py::init<double, lorakit::Sample>());
    py::class_<Interferer>(module, "Interferer", py::module_local())
        .def(init_from_keywords<Interferer>())
        .def_readwrite("sir", &Interferer::sir)
        .def_readwrite("load", &Interferer::load)
        .def_readwrite("bw", &Interferer::bw)
        .def_readwrite("offset", &Interferer::offset)
        .def_readwrite("sf", &Interferer::sf)
        .def_readwrite("length", &Interferer::length)
        .def_readwrite("sync_word", &Interferer::sync_word)
        .def_readwrite("direction", &Interferer::direction);
    py::class_<Settings>(module, "ChannelModelSettings", py::module_local())
        .def(init_from_keywords<Settings>())
        .def_readwrite("rate", &Settings::rate)
        .def_readwrite("bw", &Settings::bw)
        .def_readwrite("snr", &Settings::snr)
        .def_readwrite("cfo", &Settings::cfo)
        .def_readwrite("ppm", &Settings::ppm)
        .def_readwrite("paths", &Settings::paths)
        .def_readwrite("fading", &Settings::fading)
        .def_readwrite("doppler", &Settings::doppler)
        .def_readwrite("interferers", &Settings::interferers)
        .def_readwrite("seed", &Settings::seed);
}

} // namespace

PYBIND11_MODULE(_native_blocks, module)
{
    using namespace gr::lorakit;
    py::module_::import("gnuradio.gr"); // registers the base classes

    bind_channel_settings(module);
    bind_block<channel_model>(module, "channel_model")
        .def("update", &channel_model::update, without_gil());
    bind_block<frame_modulator, gr::sync_block>(module, "frame_modulator")
        .def("dropped", &frame_modulator::dropped,
             "Messages not sent: the wrong ones, and those past the backlog.");
    bind_block<frame_receiver>(module, "frame_receiver")
        .def("statistics", &frame_receiver::statistics, without_gil());
    bind_block<frame_demodulator>(module, "frame_demodulator")
        .def("statistics", &frame_demodulator::statistics, without_gil());
    bind_block<spc_decoder>(module, "spc_decoder");
    bind_block<hamming_decoder>(module, "hamming_decoder");
    bind_block<chirp_modulator, gr::sync_interpolator>(module, "chirp_modulator");
    bind_block<dechirp_fft, gr::sync_decimator>(module, "dechirp_fft");
}
