// Which rotations each term sees, which terms can share them, and which of the resulting cones are equal.
#pragma once

#include "energy/question.hpp"

namespace zx::energy {

// Some terms of the whole circuit, the rotations that they see, and the qubits of both. All rise.
struct Selection {
    std::vector<int> terms, rotations, qubits;

    std::size_t bytes() const {
        constexpr std::size_t kAllocations = 3 * 32;
        return sizeof(*this) + kAllocations + sizeof(int) * (terms.size() + rotations.size() + qubits.size());
    }
};

// A term sees a rotation that anticommutes with one of its factors, or with a later rotation that it sees.
class ConeFinder {
   public:
    ConeFinder(const Cone& whole, Team& team);

    // It leaves `terms` empty.
    Selection cone_of(const PauliString& term, std::span<const PauliString> projectors = {});
    double letters_read = 0;

   private:
    // Bit k of a qubit's x or z is that part of the k-th string kept.
    struct KeptOnQubit {
        std::vector<Word> x, z;
    };

    void keep(const PauliString& string, Selection& selection);
    bool anticommutes_with_kept(const PauliString& string) const;

    const Cone& whole_;
    Team& team_;
    Reservation memory_;
    std::vector<std::vector<int>> touching_;  // the rotations on each qubit
    std::vector<KeptOnQubit> kept_;
    std::size_t kept_count_ = 0;
    std::vector<Word> candidates_;
};

// Lets each cone join a wider one that has all its qubits, so that one state serves both.
std::vector<Selection> clustered(std::vector<Selection> cones, int qubits, Team& team);

// Cones that differ only in the names of qubits, in the order of commuting rotations, and in angles and weights.
struct ConeShape {
    Cone cone;
    std::vector<ConeInstance> instances;  // cones with equal angles are one instance, whose weights are their sums
};

// `memory` grows by what the shapes take.
std::vector<ConeShape> shapes_of(const ListedEnergy& listed, const std::vector<Selection>& selections,
                                 Reservation& memory, Team& team);

ConeShape projected_shape(const ListedEnergy& listed, const ProjectedTerm& term, ConeFinder& finder);

}  // namespace zx::energy
