// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/estimate/channel_estimate.h"
#include "receiver/signal/history.h"

namespace lorakit {

// A frame as each antenna received it, rebuilt chirp by chirp so that it can be subtracted.
class Replica {
public:
    // Keeps the estimate's alignment and paths, and fits their gains again with the symbols known.
    Replica(const Histories& histories, const ChannelEstimate& estimate);

    // A sign of -1 puts it back.
    void subtract_from(Histories& histories, float sign = 1) const;

    // The chips of the stream that it covers.
    double start() const { return start_of(d_pieces.front()); }
    double end() const { return end_of(d_pieces.back()); }

    // Adds the frame to `out`, whose sample n lies at chip `first + n * spacing` of the stream,
    // moved up in frequency by so many turns a chip.
    void add_to(std::size_t antenna, double first, double spacing, double shift, Sample* out,
                std::size_t count, float sign = 1) const;

private:
    using Piece = ChannelEstimate::Piece;

    static double start_of(const Piece& piece)
    {
        return piece.alignment.position(piece.chirp.start);
    }
    static double end_of(const Piece& piece)
    {
        return piece.alignment.position(piece.chirp.start + piece.chirp.length);
    }

    // Writes the part of a chirp that lies in samples placed as add_to()'s are, and leaves the
    // rest. Returns the first of them and their number.
    std::pair<std::size_t, std::size_t> draw(const Piece& piece, double first, double spacing,
                                             double shift, Sample* out, std::size_t count) const;

    double carrier_of(const Piece& piece) const; // turns a chip of the stream
    std::vector<GainSamples> measure(const Histories& histories, int orders) const;

    int d_sf;
    bool d_down;
    std::vector<Piece> d_pieces;
    // Echoes at any delay are drawn as paths half a chip apart, from this many half chips on.
    int d_first_tap = 0, d_taps = 1;
    std::vector<GainCurve> d_gains; // as polynomials: by antenna, then piece, then tap
};

} // namespace lorakit
