// What one job may use: its threads, its memory and its time. Every call that runs a program takes one.
#pragma once

#include <chrono>
#include <limits>
#include <stdexcept>

#include "common/allocator.hpp"

namespace zx {

inline constexpr double kForever = std::numeric_limits<double>::infinity();

class Device {
   public:
    Device(int threads, std::size_t memory, double seconds)
        : threads(threads), allocator(std::make_shared<Allocator>(memory)), seconds_(seconds) {
        if (threads < 1 || threads > 4096) throw std::invalid_argument("threads must be from 1 to 4096");
    }

    double seconds_left() const { return seconds_ - std::chrono::duration<double>(Clock::now() - started_).count(); }

    const int threads;
    const std::shared_ptr<Allocator> allocator;

   private:
    using Clock = std::chrono::steady_clock;
    const double seconds_;
    const Clock::time_point started_ = Clock::now();
};

}  // namespace zx
