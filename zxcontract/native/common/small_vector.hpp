// A vector of plain values that needs no allocation while it is short.
#pragma once

#include <algorithm>
#include <cstdint>
#include <type_traits>

namespace zx {

template <class Value, std::uint32_t Inline>
class SmallVector {
    static_assert(std::is_trivial_v<Value>);

   public:
    SmallVector() = default;
    SmallVector(const SmallVector& other) { *this = other; }
    SmallVector(SmallVector&& other) noexcept { take(other); }
    ~SmallVector() { release(); }

    SmallVector& operator=(const SmallVector& other) {
        if (this != &other) assign(other.begin(), other.end());
        return *this;
    }

    SmallVector& operator=(SmallVector&& other) noexcept {
        if (this == &other) return *this;
        release();
        take(other);
        return *this;
    }

    std::uint32_t size() const { return size_; }
    Value* begin() { return on_heap() ? storage_.heap : storage_.local; }
    const Value* begin() const { return on_heap() ? storage_.heap : storage_.local; }
    Value* end() { return begin() + size_; }
    const Value* end() const { return begin() + size_; }

    // New values are left unset.
    void resize(std::uint32_t size) {
        if (size > capacity_) grow(std::max(size, capacity_ + capacity_ / 2 + 2));
        size_ = size;
    }

    void assign(const Value* first, const Value* last) {
        size_ = 0;
        resize(last - first);
        std::copy(first, last, begin());
    }

   private:
    bool on_heap() const { return capacity_ > Inline; }

    void release() {
        if (on_heap()) delete[] storage_.heap;
    }

    void take(SmallVector& other) {
        storage_ = other.storage_;
        size_ = other.size_;
        capacity_ = other.capacity_;
        other.size_ = 0;
        other.capacity_ = Inline;
    }

    [[gnu::noinline]] void grow(std::uint32_t capacity) {
        Value* const larger = new Value[capacity];
        std::copy(begin(), end(), larger);
        release();
        storage_.heap = larger;
        capacity_ = capacity;
    }

    union {
        Value* heap;
        Value local[Inline];
    } storage_{};
    std::uint32_t size_ = 0, capacity_ = Inline;
};

}  // namespace zx
