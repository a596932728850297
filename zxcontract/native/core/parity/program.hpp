// A tree compiled to operations on one arena of memory. It is the same for every slice and every assignment.
#pragma once

#include <map>
#include <string>
#include <variant>

#include "core/parity/kernels.hpp"
#include "core/parity/pauli.hpp"
#include "core/parity/tree.hpp"

namespace zx {

// Where a table is kept. Offsets count doubles from the start of the arena.
struct Place {
    int id = 0;  // under which the size of its largest entry is recorded
    std::size_t offset = 0;
    int rank = 0, lane_bits = 0;

    Word address(Word index) const { return (index >> lane_bits << (lane_bits + 1)) | (index & low_bits(lane_bits)); }
    Pauli addressed(const Pauli& pauli) const { return {address(pauli.x), address(pauli.z), pauli.quarters}; }
    Word imaginary() const { return bit(lane_bits); }
    std::size_t doubles() const { return std::max<std::size_t>(std::size_t{2} << rank, 16); }
};

// A step's two coefficients, as a matrix applied to a slot. A slot holds the 2-vector of a leaf, or of a subtree of
// rank one; slot -1 is (1, 0).
struct Source {
    int slot;
    std::array<Weight, 2> mix;
};

struct Start {
    Place table;
};

struct Pass {
    Place table;
    std::vector<TileOp> ops;
    std::vector<Source> sources;
    std::vector<std::uint16_t> offsets;
    std::vector<Word> loads, stores;
    std::uint32_t stored_bits;
    Word base_mask;
    bool measure;  // the largest entry, by which the table is next rescaled
};

struct Relayout {
    Place table;
    int lane_bits;
};

struct Move {
    Place from, to;
};

// out[j, u, v] = sum over i of (A^i left)(j, u) * (B^i right)(j, v). Directions and Paulis act on addresses.
struct Product {
    struct Operand {
        Place table;
        Word origin = 0;
        std::vector<Word> own, batch;
        std::vector<Pauli> summed;
    };
    // The output's index has this many low bits of u, then v, the rest of u, and j.
    static constexpr int kLowRowBits = 7;

    Operand left, right;
    Place out;
};

// Entry s of the result is (P^s table)(point). It goes to a slot, or with slot -1 is the answer.
struct Readout {
    Place table;
    Word point;
    std::vector<Pauli> shifts;
    int slot;
};

using Instruction = std::variant<Start, Pass, Relayout, Move, Product, Readout>;

struct Program {
    // Tables that no parameter or cut changes are computed once, and kept if they fit in `spare_entries`.
    Program(Network network, const Merges& merges, std::size_t spare_entries, Team& team);

    Network network;
    const Kernels* kernels;
    std::vector<Instruction> once, each;
    std::vector<int> scalar_slots;  // subtrees of rank zero
    Scalar normaliser;
    int tables = 0;
    std::size_t arena_doubles = 0;
    std::map<std::string, double> counts;  // how many operations of each kind, and their sizes

    // For each row of values of the given parameters, the sum of `slices` slices from `first`: a table over the open
    // parameters, and its exponent.
    void run(std::span<const std::uint8_t> values, Word first, Word slices, std::span<Complex> mantissas,
             std::span<std::int64_t> exponents, Team& team) const;
};

// Returns the largest part of the output.
double run_product(const Product& product, const Kernels& kernels, double* arena, double left_scale, double right_scale,
                   Team& team);

}  // namespace zx
