// SPDX-License-Identifier: GPL-3.0-or-later
// Runs the detector's kernels on one window, for `scripts/test-arm --count`.
//     instructions SET WINDOWS
#include "dsp/lanes/sets.h"

#include <cstdio>
#include <string>

int main(int, char** arguments)
{
    using namespace lorakit;
    using Parts = volk::vector<std::int16_t>;
    constexpr int sf = 9, chips = 1 << sf;
    const LaneKernels& set = arguments[1] == std::string("neon") ? neon_lanes : plain_lanes;
    const auto passes = short_passes(sf, 12, set.vector_bytes / 2);
    Parts re(2 * chips), im(2 * chips), chirp(2 * chips, 23170), powers(4 * chips), sums(4 * chips);
    Parts scratch(transform_room(2 * chips));
    for (int n = 0; n < 2 * chips; ++n)
        re[n] = im[n * 7 % (2 * chips)] = std::int16_t(n * n % 4001 - 2000);
    for (int left = std::stoi(arguments[2]); left > 0; --left) {
        set.chirp_powers(passes, {re.data(), im.data()}, {chirp.data(), chirp.data()}, false,
                         powers.data(), scratch.data());
        set.accumulate(powers.data(), 200, 10, sums.data(), 4 * chips);
    }
    unsigned hash = 0;
    for (const auto sum : sums)
        hash = 31 * hash + sum;
    std::printf("%08x\n", hash);
}
