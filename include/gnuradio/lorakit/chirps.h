// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/lorakit/api.h>
#include <gnuradio/sync_decimator.h>
#include <gnuradio/sync_interpolator.h>
#include <lorakit/frame.h>

// Bare symbols at one sample a chip, with timing and carrier known: for error-rate work. Any
// thread may call update(), which acts from the next symbol.
namespace gr::lorakit {

// Symbols (32-bit integers, taken modulo 2^sf) in, 2^sf samples for each out.
class LORAKIT_BLOCKS_API chirp_modulator : virtual public gr::sync_interpolator {
public:
    using sptr = std::shared_ptr<chirp_modulator>;
    static sptr make(int sf, ::lorakit::Direction direction);
    virtual void update(::lorakit::Direction direction) = 0;
};

// Aligned IQ in, symbols out, and on an optional second output their spectra of 2^sf bins.
class LORAKIT_BLOCKS_API dechirp_fft : virtual public gr::sync_decimator {
public:
    using sptr = std::shared_ptr<dechirp_fft>;
    static sptr make(int sf, ::lorakit::Direction direction, bool coherent);
    virtual void update(::lorakit::Direction direction, bool coherent) = 0;
};

} // namespace gr::lorakit
