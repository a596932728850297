// A set of small numbers, as dense words. Sets of different sizes combine as if padded with zeros.
#pragma once

#include <algorithm>
#include <vector>

#include "common/bits.hpp"

namespace zx {

inline int words_for(std::size_t bits) { return static_cast<int>((bits + 63) / 64); }
inline bool test_bit(const Word* words, std::size_t at) { return words[at / 64] >> (at % 64) & 1; }
inline void toggle_bit(Word* words, std::size_t at) { words[at / 64] ^= bit(at % 64); }

template <class Visit>
void for_each_bit(const Word* words, int count, Visit&& visit) {
    for (int word = 0; word < count; ++word) for_each_bit(words[word], [&](int at) { visit(64 * word + at); });
}

// -1 if no bit is set.
inline int highest_bit(const Word* words, int count) {
    while (count && !words[count - 1]) --count;
    return count ? 64 * (count - 1) + highest(words[count - 1]) : -1;
}

struct Bitset {
    std::vector<Word> words;

    explicit Bitset(std::size_t bits = 0) : words(words_for(bits)) {}

    int size() const { return static_cast<int>(words.size()); }
    bool test(int at) const { return at / 64 < size() && test_bit(words.data(), at); }
    void set(int at) { words[at / 64] |= bit(at % 64); }
    void toggle(int at) { toggle_bit(words.data(), at); }
    int last() const { return highest_bit(words.data(), size()); }
    template <class Visit>
    void for_each(Visit&& visit) const {
        for_each_bit(words.data(), size(), visit);
    }

    template <class Combine>
    void combine(const Bitset& other, Combine&& with) {
        for (int at = 0, end = std::min(size(), other.size()); at < end; ++at)
            words[at] = with(words[at], other.words[at]);
    }
    void operator|=(const Bitset& other) {
        combine(other, [](Word mine, Word theirs) { return mine | theirs; });
    }
    void operator^=(const Bitset& other) {
        combine(other, [](Word mine, Word theirs) { return mine ^ theirs; });
    }
    void remove(const Bitset& other) {
        combine(other, [](Word mine, Word theirs) { return mine & ~theirs; });
    }
    int count() const { return shared_with(*this); }
    int shared_with(const Bitset& other) const {
        int total = 0;
        for (int at = 0, end = std::min(size(), other.size()); at < end; ++at)
            total += ones(words[at] & other.words[at]);
        return total;
    }
};

}  // namespace zx
