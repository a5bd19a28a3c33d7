// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/clean/cleaner.h"

#include "receiver/clean/clicks.h"

namespace lorakit {

Cleaner::Cleaner(int antennas) : d_carriers(antennas), d_narrow(-click_lookahead) {}

std::int64_t Cleaner::clean(Histories& histories)
{
    const std::int64_t end = histories[0].end(), unclicked = end - click_lookahead;
    std::int64_t changed = end;
    for (std::size_t antenna = 0; antenna < histories.size(); ++antenna) {
        if (const auto first = d_carriers[antenna].clean(histories[antenna], step);
            first < end - step)
            changed = std::min(changed, first);
        blank_clicks(histories[antenna], unclicked - step, step);
    }
    // A steady tone is better subtracted than masked, so the search for them goes first.
    const auto masked = d_narrow.clean(histories, unclicked, !CarrierRemover::is_gathering(end));
    d_clean_until = std::max(d_clean_until, d_bursts.clean(histories, masked));
    return changed;
}

} // namespace lorakit
