// Vectors whose memory counts against a team's budget.
#pragma once

#include <vector>

#include "common/team.hpp"

namespace zx::shots {

// It has no default constructor, so that a vector cannot be left uncounted by accident. Throws OverBudget.
template <class Value>
struct CountingAllocator {
    using value_type = Value;
    using propagate_on_container_move_assignment = std::true_type;
    // Few short vectors are alive at once, and threads would contend to count them.
    static constexpr std::size_t kLeastCountedBytes = 4096;

    Allocator* budget;

    CountingAllocator(const Team& team) : budget(team.allocator().get()) {}
    template <class Other>
    CountingAllocator(const CountingAllocator<Other>& other) : budget(other.budget) {}
    bool operator==(const CountingAllocator&) const = default;

    Value* allocate(std::size_t count) {
        if (is_counted(count)) budget->take(count * sizeof(Value));
        try {
            return std::allocator<Value>().allocate(count);
        } catch (const std::bad_alloc&) {
            if (is_counted(count)) budget->give_back(count * sizeof(Value));
            throw;
        }
    }
    void deallocate(Value* values, std::size_t count) {
        std::allocator<Value>().deallocate(values, count);
        if (is_counted(count)) budget->give_back(count * sizeof(Value));
    }

   private:
    bool is_counted(std::size_t count) const { return budget && count * sizeof(Value) >= kLeastCountedBytes; }
};

template <class Value>
using CountedVector = std::vector<Value, CountingAllocator<Value>>;

// The bytes that can still be allocated.
inline double room_of(const Team& team) {
    return static_cast<double>(team.allocator() ? team.allocator()->room() : kUnlimitedBytes);
}

}  // namespace zx::shots
