// Pauli strings on any number of qubits. A string keeps only its words of 64 qubits that are not the identity, so a
// local one is small however wide the circuit is, and a dense one is still handled a word at a time.
#pragma once

#include <span>
#include <vector>

#include "common/small_vector.hpp"
#include "pauli/parities.hpp"

namespace zx {

// (-1)^sign i^quarters X^x Z^z.
class PauliString {
   public:
    // Qubits 64 * index to 64 * index + 63.
    struct Chunk {
        Word x, z;
        int index;
        bool operator==(const Chunk&) const = default;
    };

    int quarters = 0;
    Form sign = 0;

    // By rising index.
    std::span<const Chunk> chunks() const { return {chunks_.begin(), chunks_.size()}; }
    Chunk chunk(int index) const {
        const std::uint32_t at = place_of(index);
        return at < chunks_.size() && chunks()[at].index == index ? chunks()[at] : Chunk{0, 0, index};
    }
    // Adds to x and z. The phase stays as it is.
    void toggle(const Chunk& change);
    void toggle(int qubit, bool x, bool z) { toggle({Word{x} << qubit % 64, Word{z} << qubit % 64, qubit / 64}); }
    // Calls change(chunk) on each, which may clear bits.
    template <class Change>
    void change_chunks(Change&& change) {
        for (Chunk& chunk : chunks_) change(chunk);
        drop_empty_chunks();
    }

    bool is_identity() const { return chunks_.size() == 0; }
    int weight() const;  // the number of qubits on which it is not the identity
    int y_count() const;
    // The bytes beyond its own size, with the room that growing leaves.
    std::size_t heap_bytes() const {
        return chunks_.size() > kInline ? (3 * chunks_.size() / 2 + 3) * sizeof(Chunk) : 0;
    }

    // These two ignore the phase.
    bool same_letters(const PauliString& other) const { return std::ranges::equal(chunks(), other.chunks()); }
    Word hash() const;

    bool anticommutes(const PauliString& other) const;
    // On the right. The first leaves `sign` as it is.
    void multiply(const PauliString& other);
    void multiply(const PauliString& other, Parities& forms) {
        multiply(other);
        sign = forms.sum(sign, other.sign);
    }

    // All three go by rising qubit. The first calls visit(qubit, x, z), and the others visit(qubit).
    template <class Visit>
    void for_each_letter(Visit&& visit) const {
        for (const Chunk& chunk : chunks())
            for_each_bit(chunk.x | chunk.z, [&](int at) {
                visit(64 * chunk.index + at, bool(chunk.x >> at & 1), bool(chunk.z >> at & 1));
            });
    }
    template <class Visit>
    void for_each_x(Visit&& visit) const {
        for (const Chunk& chunk : chunks()) for_each_bit(chunk.x, [&](int at) { visit(64 * chunk.index + at); });
    }
    template <class Visit>
    void for_each_z(Visit&& visit) const {
        for (const Chunk& chunk : chunks()) for_each_bit(chunk.z, [&](int at) { visit(64 * chunk.index + at); });
    }

   private:
    static constexpr std::uint32_t kInline = 2;

    // Of the first chunk whose index is not below this one.
    std::uint32_t place_of(int index) const {
        const std::span<const Chunk> all = chunks();
        if (all.empty() || index <= all.front().index) return 0;
        if (index > all.back().index) return chunks_.size();
        if (index == all.back().index) return chunks_.size() - 1;
        const std::uint32_t without_gaps = index - all.front().index;
        if (without_gaps < all.size() && all[without_gaps].index == index) return without_gaps;
        return static_cast<std::uint32_t>(std::ranges::lower_bound(all, index, {}, &Chunk::index) - all.begin());
    }
    void insert_missing_chunks(const PauliString& other, std::uint32_t count);
    void drop_empty_chunks();

    SmallVector<Chunk, kInline> chunks_;
};

// A few long strings for which some linear map is known.
//
// A staircase of Clifford gates gives strings as long as the chain, but each differs on only a few qubits from one that
// came shortly before. Mapping that difference alone saves a factor of the chain's length.
class RecentStrings {
   public:
    struct Match {
        int place = -1;  // -1 if none is nearer than the identity
        int distance = 0;
    };

    static bool is_long(const PauliString& string) { return string.chunks().size() > 2 && string.weight() > kNear; }

    const PauliString& operator[](int place) const { return strings_[place]; }
    Match nearest(const PauliString& string) const;
    // Returns its place, which is that of its match if that is near, or the next new one, or else an old one.
    int remember(const PauliString& string, Match match);

   private:
    static constexpr int kNear = 48, kMostStrings = 64;

    std::vector<PauliString> strings_;
    int next_place_ = 0;
};

}  // namespace zx
