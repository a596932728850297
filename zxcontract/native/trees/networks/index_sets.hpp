// Sets of indices as rows of bits.
#pragma once

#include <algorithm>

#include "trees/networks/hypergraph.hpp"

namespace zx::ordering {

class IndexSets {
   public:
    IndexSets(const Hypergraph& graph, int rows)
        : words_(graph.indices() / 64 + 1), bits_(std::size_t(rows) * words_), weights_(graph.weights.data()) {
        const auto [least, most] = std::minmax_element(graph.weights.begin(), graph.weights.end());
        if (graph.indices() > 0 && *least == *most) common_weight_ = *least;
    }

    int words() const { return words_; }
    Word* operator[](int row) { return &bits_[std::size_t(row) * words_]; }
    const Word* operator[](int row) const { return &bits_[std::size_t(row) * words_]; }
    void insert(int row, int index) { (*this)[row][index / 64] |= bit(index % 64); }

    // The size of the set whose words are word_at(0), word_at(1) and so on.
    template <class WordAt>
    LogSize size_of(WordAt&& word_at) const {
        LogSize sum = 0;
        if (common_weight_) {
            for (int at = 0; at < words_; ++at) sum += ones(word_at(at));
            return sum * common_weight_;
        }
        for (int at = 0; at < words_; ++at)
            for_each_bit(word_at(at), [&](int place) { sum += weights_[64 * at + place]; });
        return sum;
    }

   private:
    int words_;
    std::vector<Word> bits_;
    const LogSize* weights_;
    LogSize common_weight_ = 0;  // if all indices have one size, counting bits is enough
};

}  // namespace zx::ordering
