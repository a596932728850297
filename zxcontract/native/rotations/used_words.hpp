// A set as its words that are not zero, so that combining it with a Bitset costs only those.
#pragma once

#include <utility>

#include "pauli/bitset.hpp"

namespace zx {

struct UsedWords {
    std::vector<std::pair<int, Word>> words;
    int count = 0;

    UsedWords() = default;
    explicit UsedWords(const Bitset& set) {
        for (int at = 0; at < set.size(); ++at) {
            if (set.words[at]) words.emplace_back(at, set.words[at]);
            count += ones(set.words[at]);
        }
    }
    int shared_with(const Bitset& set) const {
        int shared = 0;
        for (const auto& [at, word] : words) shared += ones(word & set.words[at]);
        return shared;
    }
    void toggle_in(Bitset& set) const {
        for (const auto& [at, word] : words) set.words[at] ^= word;
    }
};

}  // namespace zx
