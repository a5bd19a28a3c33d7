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

ThreadPool::ThreadPool(int threads) : d_threads(threads) {}

ThreadPool::~ThreadPool()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_changed.notify_all();
    for (auto& worker : d_workers)
        worker.join();
}

void ThreadPool::run(std::size_t count, const std::function<void(std::size_t)>& job)
{
    [[maybe_unused]] const NoDenormals scope;
    if (count == 1 || d_threads == 1) {
        for (std::size_t index = 0; index < count; ++index)
            job(index);
        return;
    }
    std::unique_lock lock(d_mutex);
    while (d_workers.size() + 1 < std::min<std::size_t>(d_threads, count))
        d_workers.emplace_back([this] {
            [[maybe_unused]] const NoDenormals own_scope;
            for (std::unique_lock own_lock(d_mutex); !d_closing;)
                if (!take_job(own_lock, nullptr))
                    d_changed.wait(own_lock);
        });
    Batch batch{job, count, 0, count, nullptr};
    d_batches.push_back(&batch);
    d_changed.notify_all();
    while (batch.unfinished)
        if (!take_job(lock, &batch))
            d_changed.wait(lock);
    d_batches.erase(std::find(d_batches.begin(), d_batches.end(), &batch));
    if (batch.failure)
        std::rethrow_exception(batch.failure);
}

// A thread that waits for a batch takes nothing older, which could keep it away for long.
bool ThreadPool::take_job(std::unique_lock<std::mutex>& lock, const Batch* oldest)
{
    const auto first =
        oldest ? std::find(d_batches.begin(), d_batches.end(), oldest) : d_batches.begin();
    const auto open =
        std::find_if(first, d_batches.end(), [](Batch* one) { return one->next < one->count; });
    if (open == d_batches.end())
        return false;
    Batch& batch = **open;
    const std::size_t index = batch.next++;
    std::exception_ptr failure;
    lock.unlock();
    try {
        batch.job(index);
    } catch (...) {
        failure = std::current_exception();
    }
    lock.lock();
    if (failure)
        batch.failure = failure;
    if (--batch.unfinished == 0 && &batch != oldest)
        d_changed.notify_all();
    return true;
}

} // namespace lorakit
