// Sets of vertices, as rows of an adjacency matrix. Both kinds share an interface, so the rules are written once.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "core/bits.hpp"

namespace zx {

// Keeps only the words that are not zero: small when the graph is sparse, and word-parallel when it is dense.
class SparseRow {
   public:
    int count() const { return count_; }
    bool empty() const { return count_ == 0; }
    int first() const { return blocks_.front().index * 64 + lowest(blocks_.front().bits); }
    int last() const { return blocks_.back().index * 64 + highest(blocks_.back().bits); }
    void clear() { *this = {}; }

    bool test(int vertex) const {
        const std::size_t at = find(vertex >> 6);
        return at < blocks_.size() && blocks_[at].index == vertex >> 6 && (blocks_[at].bits >> (vertex & 63) & 1);
    }

    void toggle(int vertex) {
        const Word mask = bit(vertex & 63);
        const auto at = blocks_.begin() + find(vertex >> 6);
        if (at == blocks_.end() || at->index != vertex >> 6) {
            blocks_.insert(at, {mask, vertex >> 6});
            ++count_;
            return;
        }
        at->bits ^= mask;
        count_ += at->bits & mask ? 1 : -1;
        if (!at->bits) blocks_.erase(at);
    }

    SparseRow& operator^=(const SparseRow& other) {
        // Merges from the back into spare room, then closes the gap that equal and cancelled words leave.
        std::ptrdiff_t mine = std::ssize(blocks_) - 1, theirs = std::ssize(other.blocks_) - 1;
        blocks_.resize(blocks_.size() + other.blocks_.size());
        std::ptrdiff_t out = std::ssize(blocks_);
        count_ += other.count_;
        while (theirs >= 0) {
            const Block& next = other.blocks_[theirs];
            if (mine >= 0 && blocks_[mine].index > next.index) {
                blocks_[--out] = blocks_[mine--];
                continue;
            }
            Word bits = next.bits;
            if (mine >= 0 && blocks_[mine].index == next.index) {
                count_ -= 2 * ones(bits & blocks_[mine].bits);
                bits ^= blocks_[mine--].bits;
            }
            if (bits) blocks_[--out] = {bits, next.index};
            --theirs;
        }
        blocks_.erase(blocks_.begin() + (mine + 1), blocks_.begin() + out);
        return *this;
    }

    SparseRow without(const SparseRow& other) const {
        SparseRow result;
        for_each([&](int vertex) {
            if (!other.test(vertex)) result.toggle(vertex);
        });
        return result;
    }

    bool operator==(const SparseRow&) const = default;

    Word hash() const {
        Word hash = 0;
        for (const Block& block : blocks_) hash = mixed(hash ^ block.bits) + static_cast<Word>(block.index);
        return mixed(hash);
    }

    template <class Visit>
    void for_each(Visit&& visit) const {
        for (const Block& block : blocks_) for_each_bit(block.bits, [&](int at) { visit(block.index * 64 + at); });
    }

   private:
    struct Block {
        Word bits;
        int index;
        bool operator==(const Block&) const = default;
    };

    std::size_t find(int index) const {
        if (blocks_.empty() || blocks_.back().index < index) return blocks_.size();
        const auto before = [](const Block& block, int wanted) { return block.index < wanted; };
        return std::lower_bound(blocks_.begin(), blocks_.end(), index, before) - blocks_.begin();
    }

    std::vector<Block> blocks_;
    int count_ = 0;
};

// A plain bitset, for graphs of at most 64 * Words vertices.
template <int Words>
struct FixedRow {
    std::array<Word, Words> words{};

    int count() const {
        int total = 0;
        for (Word word : words) total += ones(word);
        return total;
    }
    bool empty() const {
        Word any = 0;
        for (Word word : words) any |= word;
        return !any;
    }
    int first() const {
        int at = 0;
        while (at + 1 < Words && !words[at]) ++at;
        return at * 64 + lowest(words[at]);
    }
    int last() const {
        int at = Words - 1;
        while (at > 0 && !words[at]) --at;
        return at * 64 + highest(words[at]);
    }
    void clear() { words = {}; }
    bool test(int vertex) const { return words[Words == 1 ? 0 : vertex >> 6] >> (vertex & 63) & 1; }
    void toggle(int vertex) { words[Words == 1 ? 0 : vertex >> 6] ^= bit(vertex & 63); }

    FixedRow& operator^=(const FixedRow& other) { return add_if(true, other); }
    // Without a branch, since elimination's conditions are coin flips.
    FixedRow& add_if(bool wanted, const FixedRow& other) {
        for (int at = 0; at < Words; ++at) words[at] ^= other.words[at] & -Word{wanted};
        return *this;
    }
    FixedRow without(const FixedRow& other) const {
        FixedRow result;
        for (int at = 0; at < Words; ++at) result.words[at] = words[at] & ~other.words[at];
        return result;
    }
    bool operator==(const FixedRow&) const = default;

    Word hash() const {
        Word hash = 0;
        for (Word word : words) hash = mixed(hash ^ word) + 1;
        return hash;
    }

    template <class Visit>
    void for_each(Visit&& visit) const {
        for (int at = 0; at < Words; ++at) for_each_bit(words[at], [&](int low) { visit(at * 64 + low); });
    }
};

}  // namespace zx
