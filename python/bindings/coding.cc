// SPDX-License-Identifier: GPL-3.0-or-later
// The steps of lib/core/coding, one by one. gnuradio.lorakit.coding checks their arguments.
#include "core.h"

#include "coding/block_decoder.h"
#include "coding/framing.h"
#include "coding/spc.h"

#include <pybind11/numpy.h>

namespace lorakit::bindings {
namespace {

using Words = std::vector<int>;
using Rows = py::array_t<float, py::array::c_style | py::array::forcecast>;

int to_gray(const BlockShape& shape, int value) { return column_of_value(shape, 0, value); }
int from_gray(const BlockShape& shape, int word) { return value_of_column(shape, 0, word); }

// Bit j of result i is bit i of words[j].
Words transpose(const Words& words, int width)
{
    Words result(width);
    for (int i = 0; i < width; ++i)
        for (std::size_t j = 0; j < words.size(); ++j)
            result[i] |= (words[j] >> i & 1) << j;
    return result;
}

// The core interleaves and maps in one step, so these two take the mapping out again.
Words interleave(const BlockShape& shape, const Words& codewords)
{
    Words words = transpose(codewords, shape.columns());
    for (int column = 0; column < shape.columns(); ++column)
        words[column] = to_gray(shape, value_of_column(shape, column, words[column]));
    return words;
}

Words deinterleave(const BlockShape& shape, Words words)
{
    for (int column = 0; column < shape.columns(); ++column)
        words[column] = column_of_value(shape, column, from_gray(shape, words[column]));
    return transpose(words, shape.rows);
}

int hamming_encode(int cr, int nibble)
{
    int codeword = 0;
    for (int column = 0; column < 4 + cr; ++column)
        codeword |= __builtin_parity(nibble & column_mask(cr, column)) << column;
    return codeword;
}

void bind_block_steps(py::module_& module)
{
    py::class_<BlockShape>(module, "BlockShape", py::module_local())
        .def(py::init<int, int, int>())
        .def_readonly("rows", &BlockShape::rows)
        .def_readonly("cr", &BlockShape::cr);
    module.def("hamming_encode", &hamming_encode);
    module.def("correct", &correct);
    module.def("sum_product", &sum_product);
    module.def("interleave", &interleave);
    module.def("deinterleave", &deinterleave);
    module.def("symbol_of", [](const BlockShape& shape, int word) {
        return shape.shift_of(from_gray(shape, word));
    });
    module.def("word_of", [](const BlockShape& shape, int symbol) {
        return to_gray(shape, shape.value_of(symbol));
    });
    module.def("bit_likelihoods", [](const BlockShape& shape, const Rows& rows) {
        return bit_likelihoods(shape, rows.data());
    });
    module.def("spc_parity", [](const BlockShape& shape, const Words& symbols) {
        return spc_parity(shape, symbols.data(), int(symbols.size()) / shape.columns());
    });
    module.def("apply_spc", [](const BlockShape& shape, Rows rows, SpcDecoder decoder) {
        apply_spc(shape, rows.mutable_data(), int(rows.shape(0)) / shape.columns() - 1, decoder);
        return rows;
    });
}

void bind_frame_steps(py::module_& module)
{
    py::class_<Layout>(module, "Layout", py::module_local())
        .def(py::init(
            [](int sf, int length, int cr, bool crc, bool implicit, bool ldro, bool sx127x) {
                return Layout{sf, {length, cr, crc}, implicit, ldro, sx127x};
            }))
        .def("shape", &Layout::shape)
        .def("block_count", &Layout::block_count)
        .def("nibble_count", &Layout::nibble_count)
        .def("payload_start", &Layout::payload_start)
        .def("first_nibble", &Layout::first_nibble)
        .def("first_symbol", &Layout::first_symbol);
    module.def("whiten", &whiten);
    module.def("payload_crc", &payload_crc);
    module.def("encode_header", [](int length, int cr, bool crc) {
        return encode_header({length, cr, crc});
    });
    module.def("parse_header", [](const BlockNibbles& nibbles) -> py::object {
        if (const auto header = parse_header(nibbles))
            return py::make_tuple(header->length, header->cr, header->has_crc);
        return py::none();
    });
    module.def("frame_nibbles", &frame_nibbles);
    module.def("payload_of", &payload_of);
    module.def("encode_nibbles", &encode_nibbles);
}

} // namespace
} // namespace lorakit::bindings

PYBIND11_MODULE(_coding, module)
{
    lorakit::bindings::bind_block_steps(module);
    lorakit::bindings::bind_frame_steps(module);
}
