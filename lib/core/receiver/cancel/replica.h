// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/demodulate/symbol_reader.h"
#include "receiver/synchronise/pilots.h"

namespace lorakit {

// A frame as it was received, rebuilt chirp by chirp so that it can be subtracted.
class Replica {
public:
    // Tracks the frame again with its symbols known, then measures each chirp's gain. `shifts` are
    // those after the delimiter; one of -1 is left out.
    Replica(const ChipReader& reader, const PilotFit& pilots, int preamble, Style style,
            const std::vector<int>& shifts);

    // A sign of -1 puts it back.
    void subtract_from(History& history, float sign = 1) const;

    // The chips of the stream that it covers.
    double start() const { return d_pieces.front().start(); }
    double end() const { return d_pieces.back().end(); }

    // Adds the frame to `out`, whose sample n lies at chip `first + n * spacing` of the stream,
    // moved up in frequency by so many turns a chip.
    void add_to(double first, double spacing, double shift, Sample* out, std::size_t count) const;

private:
    struct Piece {
        Chirp chirp;
        Alignment alignment;
        Sample gain; // zero for a chirp that is not known

        double start() const { return alignment.position(chirp.start); }
        double end() const { return alignment.position(chirp.start + chirp.length); }
    };

    void track(const ChipReader& reader, const PilotFit& pilots, std::vector<Piece> pieces,
               Style style);
    void measure_gains(const History& history, bool coherent);
    void add_piece(const Piece& piece, double first, double spacing, double shift, Sample* out,
                   std::size_t count) const;

    int d_sf;
    bool d_down;
    Echoes d_paths; // the direct one included
    std::vector<Piece> d_pieces;
};

} // namespace lorakit
