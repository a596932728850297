// The operations that change one table. Trees and shots are both compiled to them, and a device packs them into passes.
//
// A table of rank r has an entry t(i) for each index i of r bits. Coefficients are not part of an operation, since
// they differ from slice to slice and from shot to shot.
#pragma once

#include <span>

#include "pauli/pauli.hpp"

namespace zx {

struct TableOperation {
    enum Kind { Grow, Step, Fold, Gate };

    Kind kind;
    int tag;  // the compiler's own number, by which it finds the coefficients
    Pauli pauli = {};
    Word second_x = 0, second_z = 0;

    // t <- t (x) (a, c), on a new top bit.
    static TableOperation grow(int tag) { return {Grow, tag}; }
    // t <- a t + c P t.
    static TableOperation step(const Pauli& pauli, int tag) { return {Step, tag, pauli}; }
    // The same step, of which only the half is kept where the highest bit of P's x is zero. The top bit of the index
    // then takes that bit's place.
    static TableOperation fold(const Pauli& pauli, int tag) { return {Fold, tag, pauli}; }
    // A dense gate: t(i) <- sum over s of matrix[z1.i + 2 z2.i][s] t(i ^ x_s), for x_s in 0, x1, x2, x1 ^ x2.
    // The shifts must be independent.
    static TableOperation gate(Word x1, Word x2, Word z1, Word z2, int tag) { return {Gate, tag, {x1, z1}, x2, z2}; }

    // What it adds to the rank.
    int growth() const {
        if (kind == Grow) return 1;
        return kind == Fold ? -1 : 0;
    }
};

// The sum of the directions that the bits of `index` pick.
inline Word image(std::span<const Word> directions, Word index) {
    Word sum = 0;
    for_each_bit(index, [&](int at) { sum ^= directions[at]; });
    return sum;
}

// P^index: the product of the generators that the bits of `index` pick, lowest first.
inline Pauli power(std::span<const Pauli> generators, Word index) {
    Pauli product;
    for_each_bit(index, [&](int at) { product *= generators[at]; });
    return product;
}

}  // namespace zx
