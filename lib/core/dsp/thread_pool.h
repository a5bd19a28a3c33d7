// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace lorakit {

// The cores that this process may use.
int usable_cores();

class ThreadPool {
public:
    explicit ThreadPool(int threads); // the caller's own included
    ~ThreadPool();

    // Calls job(0) to job(count - 1), and returns when all are done. Passes an exception on.
    // A job may call this again, so that idle threads help with a channel that is crowded.
    template <class Job>
    void for_each(std::size_t count, const Job& job)
    {
        if (count)
            run(count, std::cref(job)); // by reference, so that nothing is allocated
    }

private:
    struct Batch {
        const std::function<void(std::size_t)>& job;
        std::size_t count, next, unfinished;
        std::exception_ptr failure;
    };

    void run(std::size_t count, const std::function<void(std::size_t)>& job);
    bool take_job(std::unique_lock<std::mutex>& lock, const Batch* oldest);

    const int d_threads;
    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::vector<Batch*> d_batches; // the oldest first
    bool d_closing = false;
    std::vector<std::thread> d_workers; // started when there is first work to share
};

} // namespace lorakit
