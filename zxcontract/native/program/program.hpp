// A tree compiled to operations on one arena of memory. It is the same for every slice and every assignment.
//
// Stages. Cut j is bit j of a slice's number, so consecutive slices share every table that only later cuts reach.
// Stage j holds the work that cut j is the first to change. Stage `cuts` depends only on the given parameters, and the
// last on nothing. An evaluation runs the highest stage whose input has changed, and then every lower one. Only slots
// and kept tables pass from one stage to another, and a lower stage never writes them.
//
// Arena. The kept tables come first. The rest is two stacks that grow towards each other: see placement.hpp.
//
// Scale. A stored table is the true one times a number. Those numbers are gathered in one scalar with an exponent of
// its own, so no product of them can overflow.
#pragma once

#include <map>
#include <string>
#include <variant>

#include "cpu/passes.hpp"
#include "trees/tree.hpp"

namespace zx {

// Where a table is kept.
struct Place : Storage {
    int id = 0;              // under which the size of its largest entry is recorded
    std::size_t offset = 0;  // in parts, from the start of the arena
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

// Its tags index the program's sources.
struct PassAt {
    Place table;
    Pass pass;
};

struct RelayoutAt {
    Place table;
    Relayout relayout;
};

// Between places that do not overlap.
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

using Instruction = std::variant<Start, PassAt, RelayoutAt, Move, Product, Readout>;

struct Program {
    // The kept tables have at most `spare_entries` in all.
    Program(Network network, const Merges& merges, std::size_t spare_entries, Precision precision, Team& team);

    Network network;
    const Kernels* kernels;
    std::vector<std::vector<Instruction>> stages;
    std::vector<Source> sources;
    std::vector<int> scalar_slots;  // subtrees of rank zero
    Scalar normaliser;
    int tables = 0;
    std::size_t arena_parts = 0;
    std::map<std::string, double> counts;  // how many operations of each kind, and their sizes
};

// Returns the largest part of the output. The result is the same to the bit on any team.
double run_product(const Product& product, const Kernels& kernels, void* arena, double left_scale, double right_scale,
                   Team& team);

}  // namespace zx
