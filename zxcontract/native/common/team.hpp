// The threads of one native call, its memory budget, and the way that call is stopped early.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "common/allocator.hpp"

namespace zx {

// Threads start at the first parallel loop and end with the Team, so nothing outlives a call or a fork.
class Team {
   public:
    // `check` runs on the calling thread about every 50 ms, and throws to stop the work.
    explicit Team(int threads = 1, std::function<void()> check = {}, std::shared_ptr<Allocator> allocator = {})
        : size_(threads < 1 ? 1 : threads), check_(std::move(check)), allocator_(std::move(allocator)) {}
    Team(const Team&) = delete;

    ~Team() {
        {
            std::lock_guard lock(mutex_);
            closing_ = true;
            ++round_;
        }
        wake_.notify_all();
        for (auto& worker : workers_) worker.join();
    }

    int size() const { return size_; }
    // It holds the memory budget of the call. A call without a budget has none.
    const std::shared_ptr<Allocator>& allocator() const { return allocator_; }
    std::size_t room() const { return allocator_ ? allocator_->room() : kUnlimitedBytes; }
    // For a task that runs on one of this team's threads: it stops when this team does, and shares its budget.
    Team single_thread() {
        return Team(1, [this] { poll(); }, allocator_);
    }

    // Long tasks call this now and then, from any thread. It throws once the work is to stop.
    void poll() {
        if (failed_.load(std::memory_order_relaxed)) throw Stopped{};
        if (!check_ || std::this_thread::get_id() != owner_) return;
        const auto now = Clock::now();
        if (now < next_check_) return;
        next_check_ = now + kCheckEvery;
        check_();
    }

    // Runs task(index, worker) for every index below `count`; worker < size(). Not reentrant.
    template <class Task>
    void for_each(std::size_t count, Task&& task) {
        if (size_ == 1 || count <= 1) {
            for (std::size_t index = 0; index < count; ++index) {
                task(index, 0);
                poll();
            }
            return;
        }
        task_ = std::ref(task);
        count_ = count;
        next_ = 0;
        start_workers();
        {
            std::lock_guard lock(mutex_);
            open_ = true;
            ++round_;
        }
        wake_.notify_all();
        work(0);
        // A worker that has not woken yet is not waited for: on a busy machine that could take a whole time slice.
        open_ = false;
        for (int spins = 0; busy_ > 0; ++spins) {
            if (spins < kSpins) std::this_thread::yield();
            else std::this_thread::sleep_for(std::chrono::microseconds(100));
            guarded([&] { poll(); });
        }
        if (failed_) std::rethrow_exception(error_);
    }

   private:
    using Clock = std::chrono::steady_clock;
    struct Stopped {};
    static constexpr std::chrono::milliseconds kCheckEvery{50};
    static constexpr int kSpins = 1000;

    template <class Body>
    void guarded(Body&& body) {
        try {
            body();
        } catch (const Stopped&) {
        } catch (...) {
            std::lock_guard lock(mutex_);
            if (!failed_) error_ = std::current_exception();
            failed_ = true;
        }
    }

    void work(int worker) {
        guarded([&] {
            for (std::size_t index; (index = next_++) < count_;) {
                task_(index, worker);
                poll();
            }
        });
    }

    void serve(int worker, unsigned seen) {
        for (;;) {
            // Passes follow each other within microseconds, sooner than a sleeping thread wakes.
            for (int spins = 0; spins < kSpins && round_ == seen; ++spins) std::this_thread::yield();
            {
                std::unique_lock lock(mutex_);
                wake_.wait(lock, [&] { return round_ != seen; });
                if (closing_) return;
                seen = round_;
            }
            ++busy_;
            if (open_) work(worker);
            --busy_;
        }
    }

    void start_workers() {
        try {
            while (static_cast<int>(workers_.size()) + 1 < size_)
                workers_.emplace_back(&Team::serve, this, static_cast<int>(workers_.size()) + 1, round_.load());
        } catch (const std::system_error&) {
            // The system allows no more threads, so the ones that started do the work.
        }
    }

    const int size_;
    const std::function<void()> check_;
    const std::shared_ptr<Allocator> allocator_;
    const std::thread::id owner_ = std::this_thread::get_id();
    Clock::time_point next_check_ = Clock::now() + kCheckEvery;
    std::vector<std::thread> workers_;
    std::mutex mutex_;
    std::condition_variable wake_;
    std::function<void(std::size_t, int)> task_;
    std::size_t count_ = 0;
    std::atomic<std::size_t> next_{0};
    std::atomic<unsigned> round_{0};
    std::atomic<int> busy_{0};
    std::atomic<bool> open_{false}, failed_{false};
    bool closing_ = false;
    std::exception_ptr error_;
};

}  // namespace zx
