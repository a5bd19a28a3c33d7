// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/thread_pool.h"

#include <algorithm>
#include <utility>

#if defined(__linux__)
#include <sched.h>
#endif
#if defined(__SSE__)
#include <xmmintrin.h>
#endif

namespace lorakit {
namespace {

// Denormal numbers are a hundred times slower on x86, and a fading input is full of them.
struct NoDenormals {
#if defined(__SSE__)
    NoDenormals() { _mm_setcsr(before | 0x8040); }
    ~NoDenormals() { _mm_setcsr(before); }
    const unsigned before = _mm_getcsr();
#endif
};

} // namespace

int usable_cores()
{
#if defined(__linux__)
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) == 0)
        return CPU_COUNT(&cores);
#endif
    return std::max(int(std::thread::hardware_concurrency()), 1);
}

ThreadPool::ThreadPool(int threads)
{
    for (int worker = 1; worker < threads; ++worker)
        d_workers.emplace_back([this] {
            std::unique_lock lock(d_mutex);
            while (!d_closing) {
                take_jobs(lock);
                d_offered.wait(lock, [this] { return d_closing || d_next < d_count; });
            }
        });
}

ThreadPool::~ThreadPool()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_offered.notify_all();
    for (auto& worker : d_workers)
        worker.join();
}

void ThreadPool::run(std::size_t count, const std::function<void(std::size_t)>& job)
{
    std::unique_lock lock(d_mutex);
    d_job = &job;
    d_next = 0;
    d_count = d_unfinished = count;
    if (count > 1)
        d_offered.notify_all();
    take_jobs(lock);
    d_finished.wait(lock, [this] { return d_unfinished == 0; });
    if (d_failure)
        std::rethrow_exception(std::exchange(d_failure, nullptr));
}

void ThreadPool::take_jobs(std::unique_lock<std::mutex>& lock)
{
    [[maybe_unused]] const NoDenormals scope;
    while (d_next < d_count) {
        const std::size_t index = d_next++;
        std::exception_ptr failure;
        lock.unlock();
        try {
            (*d_job)(index);
        } catch (...) {
            failure = std::current_exception();
        }
        lock.lock();
        if (failure)
            d_failure = failure;
        if (--d_unfinished == 0)
            d_finished.notify_one();
    }
}

} // namespace lorakit
