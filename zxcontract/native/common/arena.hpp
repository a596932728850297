// Memory for tables.
#pragma once

#include <cstddef>

#include "common/allocator.hpp"

namespace zx {

// Aligned for any vector, and not cleared. Throws OverBudget or std::bad_alloc.
class Arena {
   public:
    explicit Arena(std::size_t bytes, std::shared_ptr<Allocator> allocator = {});
    Arena(const Arena&) = delete;
    ~Arena();

    void* data() const { return data_; }
    // What it really holds, and counts: a multiple of 128 bytes, or of huge pages if the budget can easily spare that.
    std::size_t bytes() const { return reservation_.bytes(); }
    // What an arena with no budget holds.
    static std::size_t most_bytes(std::size_t wanted);
    void count_against(std::shared_ptr<Allocator> other) { reservation_ = Reservation(std::move(other), bytes()); }

   private:
    Reservation reservation_;
    void* data_;
};

}  // namespace zx
