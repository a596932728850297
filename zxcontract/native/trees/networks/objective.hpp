// What a merge costs, and which of two orders is the better.
#pragma once

#include <algorithm>
#include <bit>

#include "trees/networks/forest.hpp"

namespace zx::ordering {

// 2^(i / 256)
inline const std::array<double, 256> kFractionalPowers = [] {
    std::array<double, 256> powers;
    for (int at = 0; at < 256; ++at) powers[at] = std::exp2(at / 256.0);
    return powers;
}();

// The entries of a size, to 0.3%. It stops rising far past anything that can run, so that sums stay finite.
inline double entries(LogSize size) {
    constexpr LogSize kLargest = 800 * kOneBit;
    const Word steps = std::min(size, kLargest) >> (kFractionBits - 8);
    return std::bit_cast<double>(std::bit_cast<Word>(kFractionalPowers[steps % 256]) + (steps / 256 << 52));
}

// In seconds on one thread, or in multiplications if only those are counted.
struct MergePrices {
    double per_merge = 0;
    double per_term = 1;
    double per_cached_entry = 0;  // to write an entry and to read it back
    double per_uncached_entry = 0;
    LogSize largest_cached = kNoLimit;

    double traffic(LogSize size) const {
        return entries(size) * (size > largest_cached ? per_uncached_entry : per_cached_entry);
    }
    // Without `per_merge`, which is the same for every tree.
    double of(MergeSizes merge) const { return per_term * entries(merge.terms) + traffic(merge.result); }
};

struct PricedOrder {
    Merges merges;
    std::vector<int> sliced;
    LogSize width = kNoLimit;  // the largest result of a merge in one slice
    double cost = INFINITY;    // of all slices
};

struct Objective {
    MergePrices prices;
    LogSize limit = kNoLimit;  // for the width
    bool may_slice = true;     // if not, the width leaves out the output, and the order that is nearest the limit wins

    bool prefers(const PricedOrder& a, const PricedOrder& b) const {
        return std::pair(std::max(a.width, limit), a.cost) < std::pair(std::max(b.width, limit), b.cost);
    }
};

}  // namespace zx::ordering
