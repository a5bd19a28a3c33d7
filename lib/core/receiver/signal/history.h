// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

namespace lorakit {

// The recent past of one channel, at two samples a chip. Samples are numbered from the stream's
// start, and read as zero outside [begin, end). An exact zero also marks a sample as blanked.
class History {
public:
    std::int64_t begin() const { return d_begin; }
    std::int64_t end() const { return d_end; }

    void append(const Sample* samples, std::size_t count);
    void forget_before(std::int64_t sample);

    void read(std::int64_t first, std::size_t count, Sample* out) const;
    void blank(std::int64_t first, std::size_t count);

    // Leaves blanked samples alone: the signal is no longer in them.
    void subtract(std::int64_t first, std::size_t count, const Sample* signal);

private:
    static constexpr std::int64_t page_size = 4096;

    // Calls visit(stored samples, how far they lie past `first`, their number).
    template <class Self, class Visitor>
    static void visit_pages(Self& self, std::int64_t first, std::size_t count, Visitor visit);

    std::vector<Samples> d_pages, d_spare;
    std::int64_t d_begin = 0, d_end = 0;
};

} // namespace lorakit
