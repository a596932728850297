// Tossing a block's fair coins, for a strip of shots.
#pragma once

#include "shots/counted.hpp"
#include "shots/effects.hpp"

namespace zx::shots {

// Short rows take the coins a few at a time, from a table of each subset's effect, with no branch to mispredict.
class CoinTosser {
   public:
    CoinTosser(std::span<const Effect> effects, int words, const Team& team) : effects_(effects), words_(words) {
        if (words > kLongestRow || effects.size() > kMostTabled) return;
        for (std::size_t first = 0; first < effects.size(); first += kTogether) {
            CountedVector<Word>& table = tables_.emplace_back(words, team);
            for (std::size_t coin = first; coin < std::min(first + kTogether, effects.size()); ++coin) {
                const std::size_t half = table.size();
                table.resize(2 * half);
                std::copy_n(table.begin(), half, table.begin() + half);
                for (std::size_t row = half; row < table.size(); row += words) flip_bits(effects[coin], &table[row]);
            }
        }
    }

    // The rows are consecutive, and are left unsettled.
    void toss(Word* rows, std::size_t count, Random& shared) const {
        Random random = shared;  // a local, since rows may alias any word
        const std::size_t words = words_;
        for (const CountedVector<Word>& table : tables_) {
            const Word* const subsets = table.data();
            const Word mask = table.size() / words - 1;
            for (Word *row = rows, *const end = rows + count * words; row < end; row += words) {
                const Word* const effect = subsets + (random.next() >> (64 - kTogether) & mask) * words;
                for (std::size_t at = 0; at < words; ++at) row[at] ^= effect[at];
            }
        }
        for (std::size_t first = 0; tables_.empty() && first < effects_.size(); first += 64) {
            const Word mask = low_bits(int(std::min<std::size_t>(effects_.size() - first, 64)));
            for (std::size_t shot = 0; shot < count; ++shot)
                for_each_bit(random.next() & mask,
                             [&](int coin) { flip_bits(effects_[first + coin], rows + shot * words); });
        }
        shared = random;
    }

   private:
    static constexpr int kLongestRow = 16;  // words; longer rows mostly have sparse effects
    static constexpr std::size_t kTogether = 8, kMostTabled = 1024;

    std::span<const Effect> effects_;
    int words_;
    std::vector<CountedVector<Word>> tables_;
};

}  // namespace zx::shots
