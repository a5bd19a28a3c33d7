// SPDX-License-Identifier: GPL-3.0-or-later
// The C++ blocks. gnuradio.lorakit._blocks gives them their keywords and defaults.
#include "core.h"

#include <gnuradio/lorakit/channel_model.h>
#include <gnuradio/lorakit/chirps.h>
#include <gnuradio/lorakit/decoders.h>
#include <gnuradio/lorakit/frame_modulator.h>
#include <gnuradio/lorakit/receivers.h>
#include <pybind11/functional.h>

namespace {

namespace py = pybind11;
using without_gil = py::call_guard<py::gil_scoped_release>;

template <class Block, class... Bases>
auto bind_block(py::module_& module, const char* name)
{
    using Class = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;
    return Class(module, name).def(py::init(&Block::make));
}

// The handler is given the block, because one that held it would keep it alive for ever.
template <class Block>
void on_command(Block& block, std::function<void(std::shared_ptr<Block>, pmt::pmt_t)> handler)
{
    block.set_msg_handler(pmt::intern("cmd"), [&block, handler](const pmt::pmt_t& message) {
        handler(std::dynamic_pointer_cast<Block>(block.shared_from_this()), message);
    });
}

template <class Block, class... Bases>
auto bind_adjustable(py::module_& module, const char* name)
{
    return bind_block<Block, Bases...>(module, name)
        .def("_update", &Block::update, without_gil())
        .def("_on_command", &on_command<Block>);
}

} // namespace

PYBIND11_MODULE(_native_blocks, module)
{
    using namespace gr::lorakit;
    py::module_::import("gnuradio.gr"); // registers the base classes

    bind_block<channel_model>(module, "channel_model")
        .def("update", &channel_model::update, without_gil());
    bind_adjustable<frame_modulator, gr::sync_block>(module, "frame_modulator")
        .def("dropped", &frame_modulator::dropped,
             "Messages not sent: the wrong ones, and those past the backlog.");
    bind_adjustable<frame_receiver>(module, "frame_receiver")
        .def("statistics", &frame_receiver::statistics, without_gil());
    bind_adjustable<frame_demodulator>(module, "frame_demodulator")
        .def("statistics", &frame_demodulator::statistics, without_gil());
    bind_adjustable<spc_decoder>(module, "spc_decoder");
    bind_adjustable<hamming_decoder>(module, "hamming_decoder");
    bind_adjustable<chirp_modulator, gr::sync_interpolator>(module, "chirp_modulator");
    bind_adjustable<dechirp_fft, gr::sync_decimator>(module, "dechirp_fft");
}
