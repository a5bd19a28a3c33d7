// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

// Work is counted and not timed, so that a bound on it gives the same frames on every machine.
// The unit is what it takes to read and transform one chip.
namespace lorakit {

inline thread_local std::uint64_t work_on_this_thread = 0;

inline void count_work(std::uint64_t units) { work_on_this_thread += units; }

// The work that a call takes.
template <class Call>
double work_of(const Call& call)
{
    const std::uint64_t before = work_on_this_thread;
    call();
    return double(work_on_this_thread - before);
}

} // namespace lorakit
