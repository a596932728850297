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

   private:
    Reservation reservation_;
    void* data_;
};

}  // namespace zx
