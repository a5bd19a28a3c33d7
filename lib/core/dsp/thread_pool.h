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
    template <class Job>
    void for_each(std::size_t count, const Job& job)
    {
        run(count, std::cref(job)); // by reference, so that nothing is allocated
    }

private:
    void run(std::size_t count, const std::function<void(std::size_t)>& job);
    void take_jobs(std::unique_lock<std::mutex>& lock);

    std::mutex d_mutex;
    std::condition_variable d_offered, d_finished;
    const std::function<void(std::size_t)>* d_job = nullptr;
    std::size_t d_next = 0, d_count = 0, d_unfinished = 0;
    bool d_closing = false;
    std::exception_ptr d_failure;
    std::vector<std::thread> d_workers;
};

} // namespace lorakit
