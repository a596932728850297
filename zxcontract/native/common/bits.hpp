// Word-sized helpers over GF(2), and the seeded generator that every search uses.
#pragma once

#include <cstdint>
#include <stdexcept>

namespace zx {

using Word = std::uint64_t;
using Wide = unsigned __int128;

constexpr Word bit(int position) { return Word{1} << position; }
constexpr Word low_bits(int count) { return count >= 64 ? ~Word{0} : bit(count) - 1; }
inline int ones(Word word) { return __builtin_popcountll(word); }
inline int parity(Word word) { return ones(word) & 1; }
inline int parity(Wide word) { return parity(Word(word) ^ Word(word >> 64)); }
inline int lowest(Word word) { return __builtin_ctzll(word); }
inline int highest(Word word) { return 63 - __builtin_clzll(word); }

template <class Visit>
void for_each_bit(Word word, Visit&& visit) {
    for (; word; word &= word - 1) visit(lowest(word));
}

// SplitMix64's finaliser.
constexpr Word mixed(Word word) {
    word = (word ^ (word >> 30)) * 0xbf58476d1ce4e5b9;
    word = (word ^ (word >> 27)) * 0x94d049bb133111eb;
    return word ^ (word >> 31);
}

// The standard distributions differ between libraries, and a seed must give the same plan everywhere.
class Random {
   public:
    explicit Random(Word seed, Word stream = 0) : state_(mixed(mixed(seed) + stream)) {}
    Word next() { return mixed(state_ += 0x9e3779b97f4a7c15); }
    int below(int limit) { return static_cast<int>(((next() >> 32) * static_cast<Word>(limit)) >> 32); }
    double uniform() { return static_cast<double>(next() >> 11) * 0x1p-53; }

   private:
    Word state_;
};

// For values that come from Python, where this is a ValueError.
inline void require(bool holds, const char* message) {
    if (!holds) throw std::invalid_argument(message);
}

}  // namespace zx
