// The memory budget of one job. Whatever grows with a job is counted here before it is allocated, on every thread, so
// a job that outgrows its projection stops with OverBudget rather than pass the budget.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <new>
#include <utility>

namespace zx {

inline constexpr std::size_t kUnlimitedBytes = std::size_t{1} << 62;

struct OverBudget : std::bad_alloc {
    std::size_t wanted, limit;  // the bytes that would have been held in all, and those allowed
    OverBudget(std::size_t wanted, std::size_t limit) : wanted(wanted), limit(limit) {}
};

class Allocator {
   public:
    explicit Allocator(std::size_t limit) : limit_(limit) {}

    std::size_t limit() const { return limit_; }
    std::size_t room() const { return limit_ - held_; }
    std::size_t peak() const { return peak_; }

    void take(std::size_t bytes) {
        std::size_t held = held_;
        do {
            if (bytes > limit_ - held) throw OverBudget(held + bytes, limit_);
        } while (!held_.compare_exchange_weak(held, held + bytes));
        std::size_t peak = peak_;
        while (peak < held + bytes && !peak_.compare_exchange_weak(peak, held + bytes)) {
        }
    }
    void give_back(std::size_t bytes) { held_ -= bytes; }

   private:
    const std::size_t limit_;
    std::atomic<std::size_t> held_ = 0, peak_ = 0;
};

// Counts some bytes against an allocator for as long as it lives. With no allocator it counts nothing.
class Reservation {
   public:
    explicit Reservation(std::shared_ptr<Allocator> allocator = {}, std::size_t bytes = 0)
        : allocator_(std::move(allocator)) {
        resize(bytes);
    }
    Reservation(Reservation&& other) noexcept { *this = std::move(other); }
    Reservation& operator=(Reservation&& other) noexcept {
        std::swap(allocator_, other.allocator_);
        std::swap(bytes_, other.bytes_);
        return *this;
    }
    ~Reservation() { resize(0); }

    std::size_t bytes() const { return bytes_; }
    // Throws OverBudget, and then keeps its old size.
    void resize(std::size_t bytes) {
        if (allocator_ && bytes > bytes_) allocator_->take(bytes - bytes_);
        if (allocator_ && bytes < bytes_) allocator_->give_back(bytes_ - bytes);
        bytes_ = bytes;
    }

   private:
    std::shared_ptr<Allocator> allocator_;
    std::size_t bytes_ = 0;
};

}  // namespace zx
