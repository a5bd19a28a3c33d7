// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/detect/detector_bank.h"

#include "dsp/kernels.h"
#include "dsp/low_pass.h"
#include "dsp/vectors.h"

#include <algorithm>
#include <set>

namespace lorakit {
namespace {

constexpr int tap_count = FilterTaps().size(), reach = tap_count / 2; // in chips
constexpr int least_span = 512;

// The filter is a half-band one: half of a sample itself, and half of what these taps make of the
// samples at the other phase. The halves are left out, since detection ignores scale.
const FilterTaps& half_band_taps()
{
    static const auto taps = [] {
        FilterTaps fixed;
        std::copy_n(low_pass(tap_count, 0.5, reach - 0.5, 5).begin(), tap_count, fixed.begin());
        return fixed;
    }();
    return taps;
}

} // namespace

DetectorBank::DetectorBank(const Channel& channel) : d_span(least_span)
{
    for (const int sf : std::set(channel.sf.begin(), channel.sf.end())) {
        d_detectors.emplace_back(sf, channel.direction);
        d_span = std::max(d_span, 1 << sf);
    }
    d_on_chips.resize(d_span);
    d_between.resize(d_span);
}

std::int64_t DetectorBank::first_open() const
{
    std::int64_t first = d_filtered;
    for (const auto& detector : d_detectors)
        first = std::min(first, detector.first_open());
    return first;
}

void DetectorBank::refilter_from(std::int64_t chip)
{
    d_filtered = std::min(d_filtered, chip / d_span * d_span);
}

void DetectorBank::filter(const History& history, int count)
{
    thread_local Samples scratch;
    const int padded = count + 2 * reach;
    Sample* both = room_for(scratch, 4 * padded);
    Sample *even = both + 2 * padded, *odd = even + padded;
    history.read(2 * (d_filtered - reach), 2 * padded, both);
    kernels().deinterleave(both, even, odd, padded);
    Sample *on_chips = &d_on_chips[d_filtered % d_span], *between = &d_between[d_filtered % d_span];
    std::copy_n(even + reach, count, on_chips);
    std::copy_n(odd + reach, count, between);
    kernels().add_filtered(odd, half_band_taps(), on_chips, count);
    kernels().add_filtered(even + 1, half_band_taps(), between, count);
    d_filtered += count;
}

void DetectorBank::advance(const History& history, std::int64_t end, std::vector<Detection>& found)
{
    const std::int64_t last = (end / 2 - reach) / 32 * 32;
    while (d_filtered < last) {
        filter(history, int(std::min(last - d_filtered, d_span - d_filtered % d_span)));
        for (auto& detector : d_detectors)
            while (detector.position() + detector.chips() <= d_filtered) {
                const auto at = detector.position() % d_span;
                detector.push(&d_on_chips[at], &d_between[at], found);
            }
    }
}

} // namespace lorakit
