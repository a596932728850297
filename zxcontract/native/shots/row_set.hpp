// Numbers the distinct rows of a fixed number of words, in the order that they first come.
#pragma once

#include "common/bits.hpp"
#include "shots/counted.hpp"

namespace zx::shots {

class RowSet {
   public:
    RowSet(int words, const Team& team) : words_(words), rows_(team), slots_(16, team) {}

    std::uint32_t size() const { return size_; }
    const Word* operator[](std::size_t number) const { return rows_.data() + number * words_; }

    // A new row gets the number that size() had.
    std::uint32_t number(const Word* row) {
        std::size_t slot = home(row);
        for (; slots_[slot]; slot = (slot + 1) & (slots_.size() - 1)) {
            const Word* const held = (*this)[slots_[slot] - 1];
            Word difference = 0;
            for (int at = 0; at < words_; ++at) difference |= held[at] ^ row[at];
            if (!difference) return slots_[slot] - 1;
        }
        return insert(row, slot);
    }

   private:
    static constexpr std::size_t kSlotsARow = 3;

    std::size_t home(const Word* row) const {
        Word hash = 0;
        for (int at = 0; at < words_; ++at) hash = ((hash ^ hash >> 29) ^ row[at]) * 0x9e3779b97f4a7c15;
        return ((hash ^ hash >> 32) * 0xbf58476d1ce4e5b9) >> (64 - highest(slots_.size()));
    }

    // Kept apart, so that finding a known row is short enough to inline.
    [[gnu::noinline]] std::uint32_t insert(const Word* row, std::size_t slot) {
        for (int at = 0; at < words_; ++at) rows_.push_back(row[at]);
        slots_[slot] = ++size_;
        if (kSlotsARow * std::size_t{size_} > slots_.size()) widen();
        return size_ - 1;
    }

    void widen() {
        slots_.assign(4 * slots_.size(), 0);
        for (std::uint32_t number = 0; number < size_; ++number) {
            std::size_t slot = home((*this)[number]);
            while (slots_[slot]) slot = (slot + 1) & (slots_.size() - 1);
            slots_[slot] = number + 1;
        }
    }

    int words_;
    std::uint32_t size_ = 0;
    CountedVector<Word> rows_;
    CountedVector<std::uint32_t> slots_;  // one more than a row's number, or 0
};

}  // namespace zx::shots
