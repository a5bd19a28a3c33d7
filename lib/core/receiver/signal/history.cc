// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/signal/history.h"

#include <algorithm>

namespace lorakit {

template <class Self, class Visitor>
void History::visit_pages(Self& self, std::int64_t first, std::size_t count, Visitor visit)
{
    const auto end = std::min(first + std::int64_t(count), self.d_end);
    for (auto at = std::max(first, self.d_begin); at < end;) {
        const auto length = std::min(end - at, page_size - at % page_size);
        auto& page = self.d_pages[(at - self.d_begin) / page_size];
        visit(page.data() + at % page_size, at - first, length);
        at += length;
    }
}

void History::append(const Sample* samples, std::size_t count)
{
    const auto first = d_end;
    d_end += std::int64_t(count);
    while (d_begin + std::int64_t(d_pages.size()) * page_size < d_end) {
        if (d_spare.empty())
            d_spare.emplace_back(page_size);
        d_pages.push_back(std::move(d_spare.back()));
        d_spare.pop_back();
    }
    visit_pages(*this, first, count, [&](Sample* stored, auto offset, auto length) {
        std::copy_n(samples + offset, length, stored);
    });
}

void History::forget_before(std::int64_t sample)
{
    constexpr std::size_t most_spare = 16;
    const auto pages = (std::min(sample, d_end) - d_begin) / page_size;
    if (pages <= 0)
        return;
    for (std::int64_t page = 0; page < pages && d_spare.size() < most_spare; ++page)
        d_spare.push_back(std::move(d_pages[page]));
    d_pages.erase(d_pages.begin(), d_pages.begin() + pages);
    d_begin += pages * page_size;
}

void History::read(std::int64_t first, std::size_t count, Sample* out) const
{
    if (first < d_begin || first + std::int64_t(count) > d_end)
        std::fill_n(out, count, Sample());
    visit_pages(*this, first, count, [&](const Sample* stored, auto offset, auto length) {
        std::copy_n(stored, length, out + offset);
    });
}

void History::blank(std::int64_t first, std::size_t count)
{
    visit_pages(*this, first, count,
                [](Sample* stored, auto, auto length) { std::fill_n(stored, length, Sample()); });
}

void History::subtract(std::int64_t first, std::size_t count, const Sample* signal)
{
    visit_pages(*this, first, count, [&](Sample* stored, auto offset, auto length) {
        auto* __restrict parts = reinterpret_cast<float*>(stored);
        const auto* __restrict taken = reinterpret_cast<const float*>(signal + offset);
        for (std::int64_t n = 0; n < 2 * length; ++n)
            parts[n] -= parts[n] != 0 ? taken[n] : 0.0f;
    });
}

} // namespace lorakit
