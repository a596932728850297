// Which rotations each term sees, which terms can share them, and which of the resulting cones are equal.
#pragma once

#include "energy/cone.hpp"

namespace zx::energy {

// Some terms of the whole circuit, the rotations that they see, and the qubits of both. All rise.
struct Selection {
    std::vector<int> terms, rotations, qubits;
};

// A term sees a rotation that anticommutes with it, or with a later rotation that it sees.
class ConeFinder {
   public:
    explicit ConeFinder(const Cone& whole);

    Selection cone_of(int term);
    double letters_read = 0;

   private:
    // Bit k of a qubit's x or z is that part of the k-th string kept.
    struct Column {
        std::vector<Word> x, z;
    };

    void keep(const Letters& letters, Selection& selection);
    bool anticommutes_with_any(const Letters& letters, std::size_t count) const;

    const Cone& whole_;
    std::vector<std::vector<int>> touching_;  // the rotations on each qubit
    std::vector<Column> columns_;
    std::vector<Word> candidates_;
};

// Lets each cone join a wider one that has all its qubits, so that one state serves both.
std::vector<Selection> clustered(std::vector<Selection> cones, int qubits);

// Cones that differ only in the names of qubits, in the order of commuting rotations, and in angles and weights.
struct Shape {
    Cone cone;
    std::vector<Row> rows;  // cones with equal angles are one row, whose weights are their sums
};

std::vector<Shape> shapes_of(const Cone& whole, const Row& numbers, const std::vector<Selection>& selections,
                             Team& team);

}  // namespace zx::energy
