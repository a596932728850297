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
    int first() const { return words_.begin()->index * 64 + lowest(words_.begin()->bits); }
    int last() const { return words_.end()[-1].index * 64 + highest(words_.end()[-1].bits); }
    void clear() { *this = {}; }

    bool test(int vertex) const {
        const NonzeroWord* const at = words_.begin() + find(vertex >> 6);
        return at != words_.end() && at->index == vertex >> 6 && (at->bits >> (vertex & 63) & 1);
    }

    void toggle(int vertex) {
        const Word mask = bit(vertex & 63);
        const int place = find(vertex >> 6), size = words_.size();
        if (NonzeroWord* const at = words_.begin() + place; place < size && at->index == vertex >> 6) {
            at->bits ^= mask;
            count_ += at->bits & mask ? 1 : -1;
            if (at->bits) return;
            std::copy(at + 1, words_.end(), at);
            return words_.resize(size - 1);
        }
        words_.resize(size + 1);
        NonzeroWord* const words = words_.begin();
        std::copy_backward(words + place, words + size, words + size + 1);
        words[place] = {mask, vertex >> 6};
        ++count_;
    }

    SparseRow& operator^=(const SparseRow& other) {
        if (other.count_ <= 2) {
            other.for_each([&](int vertex) { toggle(vertex); });
            return *this;
        }
        WordBuffer buffer(words_.size() + other.words_.size());
        NonzeroWord* out = buffer.words;
        const NonzeroWord *mine = words_.begin(), *const my_end = words_.end();
        const NonzeroWord *theirs = other.words_.begin(), *const their_end = other.words_.end();
        int shared = 0;
        // Without branches, since which row comes next is a coin flip.
        while (mine != my_end && theirs != their_end) {
            const bool from_mine = mine->index <= theirs->index, from_theirs = theirs->index <= mine->index;
            const Word my_bits = mine->bits & -Word{from_mine}, their_bits = theirs->bits & -Word{from_theirs};
            *out = {my_bits ^ their_bits, std::min<int>(+mine->index, +theirs->index)};
            shared += ones(my_bits & their_bits);
            out += my_bits != their_bits;
            mine += from_mine;
            theirs += from_theirs;
        }
        words_.assign(buffer.words, std::copy(theirs, their_end, std::copy(mine, my_end, out)));
        count_ += other.count_ - 2 * shared;
        return *this;
    }

    // Replaces each vertex v by names[v]. The names must keep the vertices in order.
    void rename(const std::vector<int>& names) {
        pack(2 * words_.size(), [&](auto&& add) { for_each([&](int vertex) { add(names[vertex]); }); });
    }

    SparseRow without(const SparseRow& other) const {
        SparseRow result;
        for_each([&](int vertex) {
            if (!other.test(vertex)) result.toggle(vertex);
        });
        return result;
    }

    bool operator==(const SparseRow& other) const { return std::ranges::equal(words_, other.words_); }

    Word hash() const {
        Word hash = 0;
        for (const NonzeroWord& word : words_) hash = mixed(hash ^ word.bits) + static_cast<Word>(word.index);
        return mixed(hash);
    }

    template <class Visit>
    void for_each(Visit&& visit) const {
        for (const NonzeroWord& word : words_) for_each_bit(word.bits, [&](int at) { visit(word.index * 64 + at); });
    }

   private:
    struct [[gnu::packed, gnu::aligned(4)]] NonzeroWord {
        Word bits;
        int index;
        bool operator==(const NonzeroWord& other) const { return bits == other.bits && index == other.index; }
    };

    // Room to write a row's next words in, so that the row grows only if they do not fit.
    struct WordBuffer {
        explicit WordBuffer(std::size_t most) : spare(most > std::size(nearby) ? new NonzeroWord[most] : nullptr) {}
        NonzeroWord nearby[256];
        const std::unique_ptr<NonzeroWord[]> spare;
        NonzeroWord* const words = spare ? spare.get() : nearby;
    };

    // Takes as its words, which are at most `most`, the vertices that `list` gives in ascending order.
    template <class List>
    void pack(std::size_t most, List&& list) {
        WordBuffer buffer(most + 1);
        NonzeroWord* out = buffer.words;
        Word bits = 0;
        int index = -1;
        list([&](int vertex) {
            const bool same = vertex >> 6 == index;
            bits = (bits & -Word{same}) | bit(vertex & 63);
            index = vertex >> 6;
            out += !same;  // without a branch, since whether a word ends here is a coin flip
            *out = {bits, index};
        });
        words_.assign(buffer.words + 1, out + 1);
    }

    // The place of the first word that is not before `index`.
    int find(int index) const {
        const NonzeroWord* const words = words_.begin();
        int size = words_.size(), at = 0;
        if (!size || words[size - 1].index < index) return size;
        for (; size > 1; size -= size / 2) at += words[at + size / 2 - 1].index < index ? size / 2 : 0;
        return at;
    }

    // Most spiders of a circuit have two or three neighbours, and most of those are removed without gaining more.
    SmallVector<NonzeroWord, 4> words_;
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
