// Sets of vertices, as rows of an adjacency matrix. Both kinds share an interface, so the rules are written once.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <vector>

#include "common/bits.hpp"
#include "common/small_vector.hpp"

namespace zx {

// Keeps only the words that are not zero: small when the graph is sparse, and word-parallel when it is dense.
class SparseRow {
   public:
    SparseRow() = default;
    explicit SparseRow(std::span<const int> ascending) : count_(ascending.size()) {
        pack(count_, [&](auto&& add) { std::ranges::for_each(ascending, add); });
    }

    int count() const { return count_; }
    bool empty() const { return count_ == 0; }
    int first() const { return blocks_.begin()->index * 64 + lowest(blocks_.begin()->bits); }
    int last() const { return blocks_.end()[-1].index * 64 + highest(blocks_.end()[-1].bits); }
    void clear() { *this = {}; }

    bool test(int vertex) const {
        const Block* const at = blocks_.begin() + find(vertex >> 6);
        return at != blocks_.end() && at->index == vertex >> 6 && (at->bits >> (vertex & 63) & 1);
    }

    void toggle(int vertex) {
        const Word mask = bit(vertex & 63);
        const int place = find(vertex >> 6), size = blocks_.size();
        if (Block* const at = blocks_.begin() + place; place < size && at->index == vertex >> 6) {
            at->bits ^= mask;
            count_ += at->bits & mask ? 1 : -1;
            if (at->bits) return;
            std::copy(at + 1, blocks_.end(), at);
            return blocks_.resize(size - 1);
        }
        blocks_.resize(size + 1);
        Block* const blocks = blocks_.begin();
        std::copy_backward(blocks + place, blocks + size, blocks + size + 1);
        blocks[place] = {mask, vertex >> 6};
        ++count_;
    }

    SparseRow& operator^=(const SparseRow& other) {
        if (other.count_ <= 2) return other.for_each([&](int vertex) { toggle(vertex); }), *this;
        Draft draft(blocks_.size() + other.blocks_.size());
        Block* out = draft.blocks;
        const Block *mine = blocks_.begin(), *const my_end = blocks_.end();
        const Block *theirs = other.blocks_.begin(), *const their_end = other.blocks_.end();
        int shared = 0;
        // Without branches, since which row comes next is a coin flip.
        while (mine != my_end && theirs != their_end) {
            const bool from_mine = mine->index <= theirs->index, from_theirs = theirs->index <= mine->index;
            const Word my_bits = mine->bits & -Word{from_mine}, their_bits = theirs->bits & -Word{from_theirs};
            *out = {my_bits ^ their_bits, std::min<int>(+mine->index, +theirs->index)};
            shared += ones(my_bits & their_bits);
            out += my_bits != their_bits, mine += from_mine, theirs += from_theirs;
        }
        blocks_.assign(draft.blocks, std::copy(theirs, their_end, std::copy(mine, my_end, out)));
        count_ += other.count_ - 2 * shared;
        return *this;
    }

    // Replaces each vertex v by names[v]. The names must keep the vertices in order.
    void rename(const std::vector<int>& names) {
        pack(2 * blocks_.size(), [&](auto&& add) { for_each([&](int vertex) { add(names[vertex]); }); });
    }

    SparseRow without(const SparseRow& other) const {
        SparseRow result;
        for_each([&](int vertex) {
            if (!other.test(vertex)) result.toggle(vertex);
        });
        return result;
    }

    bool operator==(const SparseRow& other) const { return std::ranges::equal(blocks_, other.blocks_); }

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
    struct [[gnu::packed, gnu::aligned(4)]] Block {
        Word bits;
        int index;
        bool operator==(const Block& other) const { return bits == other.bits && index == other.index; }
    };

    // Room to write a row's next blocks in, so that the row grows only if they do not fit.
    struct Draft {
        explicit Draft(std::size_t most) : spare(most > std::size(nearby) ? new Block[most] : nullptr) {}
        Block nearby[256];
        const std::unique_ptr<Block[]> spare;
        Block* const blocks = spare ? spare.get() : nearby;
    };

    // Takes as its blocks, which are at most `most`, the vertices that `list` gives in ascending order.
    template <class List>
    void pack(std::size_t most, List&& list) {
        Draft draft(most + 1);
        Block* out = draft.blocks;
        Word bits = 0;
        int index = -1;
        list([&](int vertex) {
            const bool same = vertex >> 6 == index;
            bits = (bits & -Word{same}) | bit(vertex & 63), index = vertex >> 6;
            *(out += !same) = {bits, index};
        });
        blocks_.assign(draft.blocks + 1, out + 1);
    }

    // The place of the first block that is not before `index`.
    int find(int index) const {
        const Block* const blocks = blocks_.begin();
        int size = blocks_.size(), at = 0;
        if (!size || blocks[size - 1].index < index) return size;
        for (; size > 1; size -= size / 2) at += blocks[at + size / 2 - 1].index < index ? size / 2 : 0;
        return at;
    }

    // Most spiders of a circuit have two or three neighbours, and most of those are removed without gaining more.
    SmallVector<Block, 4> blocks_;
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
    // The default would call memcmp, which costs more than these few words.
    bool operator==(const FixedRow& other) const { return (FixedRow(*this) ^= other).empty(); }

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
