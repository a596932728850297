// Sets of indices as rows of bits.
#pragma once

#include <algorithm>

#include "trees/networks/forest.hpp"

namespace zx::ordering {

class IndexSets {
   public:
    IndexSets() = default;
    IndexSets(std::vector<LogSize> weights, int rows)
        : words_(static_cast<int>(weights.size() + 63) / 64),
          bits_(std::size_t(rows) * words_),
          weights_(std::move(weights)) {
        const auto [least, most] = std::minmax_element(weights_.begin(), weights_.end());
        if (!weights_.empty() && *least == *most) common_weight_ = *least;
    }

    int words() const { return words_; }
    Word* operator[](int row) { return bits_.data() + std::size_t(row) * words_; }
    const Word* operator[](int row) const { return bits_.data() + std::size_t(row) * words_; }
    void insert(int row, int index) { (*this)[row][index / 64] |= bit(index % 64); }

    // The size of the indices in one word of a row.
    LogSize size_of(Word word, int at) const {
        if (common_weight_) return ones(word) * common_weight_;
        LogSize sum = 0;
        for_each_bit(word, [&](int place) { sum += weights_[64 * at + place]; });
        return sum;
    }

    // The sizes of several sets in one pass. words_at(i) gives word i of each.
    template <int Sets, class WordsAt>
    [[gnu::always_inline]] std::array<LogSize, Sets> sizes_of(WordsAt&& words_at) const {
        std::array<LogSize, Sets> sums{};
        if (common_weight_) {
            for (int at = 0; at < words_; ++at) {
                const std::array<Word, Sets> words = words_at(at);
                for (int set = 0; set < Sets; ++set) sums[set] += ones(words[set]);
            }
            for (LogSize& sum : sums) sum *= common_weight_;
            return sums;
        }
        for (int at = 0; at < words_; ++at) {
            const std::array<Word, Sets> words = words_at(at);
            for (int set = 0; set < Sets; ++set) sums[set] += size_of(words[set], at);
        }
        return sums;
    }

   private:
    int words_ = 0;
    std::vector<Word> bits_;
    std::vector<LogSize> weights_;
    LogSize common_weight_ = 0;  // if all indices have one size, counting bits is enough
};

}  // namespace zx::ordering
