// Signed Paulis on a table's index bits, linear algebra on words, and stabiliser states that know their phase.
#pragma once

#include <optional>
#include <vector>

#include "common/bits.hpp"
#include "diagram/phase.hpp"

namespace zx {

// i^quarters X^x Z^z, so (P t)(i) = i^quarters (-1)^{z.(i ^ x)} t(i ^ x).
template <class Bits>
struct PauliOn {
    Bits x = 0, z = 0;
    int quarters = 0;

    PauliOn operator*(const PauliOn& right) const {
        return {x ^ right.x, z ^ right.z, (quarters + right.quarters + 2 * parity(z & right.x)) & 3};
    }
    PauliOn& operator*=(const PauliOn& right) { return *this = *this * right; }
    bool anticommutes(const PauliOn& other) const { return parity((x & other.z) ^ (z & other.x)); }
    bool hermitian() const { return (quarters & 1) == parity(x & z); }
    // The power of i that an entry picks up on its way from `index` to index ^ x.
    int quarters_from(Bits index) const { return quarters + 2 * parity(z & index); }
};

using Pauli = PauliOn<Word>;

// Adds a vector to a basis in reduced echelon form, whose pivots are the highest bits.
inline void include(std::vector<Word>& echelon, Word vector) {
    for (Word direction : echelon) vector = std::min(vector, vector ^ direction);
    if (!vector) return;
    for (Word& direction : echelon) direction = std::min(direction, direction ^ vector);
    echelon.push_back(vector);
}

// Extends a list of all the members of a span by one direction.
inline void double_with(std::vector<Word>& values, Word offset) {
    const std::size_t count = values.size();
    values.resize(2 * count);
    for (std::size_t at = 0; at < count; ++at) values[count + at] = values[at] ^ offset;
}

// A span of vectors, each added with a label. Labels add as the vectors do.
template <class Bits, class Label = Word>
class Span {
   public:
    // What is left of the vector outside the span, and the label of the part inside.
    std::pair<Bits, Label> reduce(Bits vector) const {
        Label label = 0;
        for (const Entry& entry : entries_)
            if (vector & entry.pivot) vector ^= entry.vector, label ^= entry.label;
        return {vector, label};
    }
    Label express(Bits vector) const { return reduce(vector).second; }

    // Adds an independent vector. For a dependent one, returns the label of the combination that is zero.
    std::optional<Label> add(Bits vector, Label label = 0) {
        const auto [rest, inside] = reduce(vector);
        if (!rest) return label ^ inside;
        entries_.push_back({rest, rest & -rest, label ^ inside});
        return std::nullopt;
    }

   private:
    struct Entry {
        Bits vector, pivot;
        Label label;
    };
    std::vector<Entry> entries_;
};

// The table that there would be if every leaf were (1, 0). The true answer is then 1, so following one entry of
// this state through the same operations gives the normalisation, global phase included.
template <class Bits>
struct ReferenceOn {
    using Pauli = PauliOn<Bits>;

    std::vector<Pauli> stabilisers;
    Bits point = 0;
    int eighths = 0, roots = 0;  // the entry at `point` is e^{i eighths pi/4} sqrt(2)^roots

    // The entry at point ^ shift over that at `point`, as a power of i; nothing if it is zero.
    std::optional<int> ratio(Bits shift) const {
        Pauli path;
        if (!shift) return 0;
        Span<Bits, Wide> span;
        for (std::size_t at = 0; at < stabilisers.size(); ++at) span.add(stabilisers[at].x, Wide{1} << at);
        const auto [rest, chosen] = span.reduce(shift);
        if (rest) return std::nullopt;
        for (std::size_t at = 0; at < stabilisers.size(); ++at)
            if (chosen >> at & 1) path *= stabilisers[at];
        return path.quarters_from(point);
    }

    void move_by(const Pauli& stabiliser) {
        eighths += 2 * stabiliser.quarters_from(point);
        point ^= stabiliser.x;
    }

    // Applies 1 + G: a projection if G is Hermitian, and otherwise a Clifford rotation. The result must not be zero.
    void add(const Pauli& g) {
        const auto clash = std::ranges::find_if(stabilisers, [&](const Pauli& s) { return s.anticommutes(g); });
        if (const auto turn = ratio(g.x)) {
            int quarters = (*turn + g.quarters_from(point ^ g.x)) & 3;
            if (quarters == 2) {
                // The two terms cancel here, so they add where an anticommuting stabiliser leads.
                if (clash == stabilisers.end()) throw std::logic_error("the reference state vanished");
                move_by(*clash);
                quarters = 0;
            }
            roots += quarters ? 1 : 2;
            eighths += quarters == 1 ? 1 : quarters == 3 ? 7 : 0;
        }
        eighths &= 7;
        if (clash == stabilisers.end()) return;
        const Pauli first = *clash;
        for (Pauli& s : stabilisers)
            if (s.anticommutes(g)) s = g.hermitian() ? s * first : g * s;
        if (g.hermitian()) *clash = g;
    }
};

}  // namespace zx
