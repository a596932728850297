// A tree compiled to operations on the index bits of numbered tables. It is the same for every slice and every
// assignment, and says nothing of where or how a table is stored: each device packs it in its own way.
//
// Stages. Cut j is bit j of a slice's number, so consecutive slices share every table that only later cuts reach.
// Stage j holds the work that cut j is the first to change. Stage `cuts` depends only on the given parameters, and the
// last on nothing. An evaluation runs the highest stage whose input has changed, and then every lower one. Only slots
// and kept tables pass from one stage to another, and a lower stage never writes them.
//
// Slots. A slot holds the 2-vector of a leaf, or of a subtree of rank at most one. It has its node's number.
//
// Lifetimes. A table that is not kept ends when it is copied, multiplied or read, which happens to the newest tables
// first. Only the newest table changes its rank.
//
// The answer. It is the last table that stage 0 reads, times `normaliser`, times the sum of each of `scalar_slots`,
// times the weights of the parameters and cuts, which weights.hpp gives.
#pragma once

#include <variant>

#include "program/operation.hpp"
#include "trees/tree.hpp"

namespace zx {

inline constexpr int kNoSlot = -1;

// An operation's coefficients a and c are the two rows times the 2-vector in a slot, or with kNoSlot times (1, 0).
struct CoefficientSource {
    int slot;
    std::array<Weight, 2> rows;
};

// Makes a table of rank zero, whose entry is 1.
struct StartTable {
    int table;
};

// The tags of its operations index the program's sources.
struct UpdateTable {
    int table;
    std::vector<TableOperation> operations;
};

struct CopyTable {
    int from, to;
};

// out(u, v, j) = sum over s of (A^s left)(u, j) * (B^s right)(v, j), with u in the lowest bits of the index.
// The pairs (A_k, B_k) commute with each other, so any order of the factors gives the same sum.
struct MultiplyTables {
    // Its entry (u, j) is at origin ^ image(own, u) ^ image(batch, j). With the shifts of `summed`, those directions
    // are a basis of its index.
    struct Input {
        int table = 0;
        Word origin = 0;
        std::vector<Word> own, batch;
        std::vector<Pauli> summed;
    };

    Input left, right;
    int out = 0;
};

// Entry s of the result is (P^s table)(point). It goes to a slot, padded with zero, or with kNoSlot is the answer.
struct ReadTable {
    int table;
    Word point;
    std::vector<Pauli> shifts;  // which commute
    int slot;
};

using Instruction = std::variant<StartTable, UpdateTable, CopyTable, MultiplyTables, ReadTable>;

struct Program {
    // The kept tables have at most `spare_entries` in all.
    // `stable_bits` is a hint: no fold drops one of that many lowest bits, unless the table has just one more. It costs
    // a few more steps, and spares a device from rearranging neighbouring entries. Any device runs any program.
    Program(ParityNetwork network, const Merges& merges, std::size_t spare_entries, int stable_bits, Team& team);

    ParityNetwork network;
    int stable_bits;
    std::vector<std::vector<Instruction>> stages;
    std::vector<CoefficientSource> sources;
    std::vector<int> scalar_slots;  // subtrees of rank zero
    Scalar normaliser;
    int tables = 0;
    std::vector<int> kept_tables;
};

}  // namespace zx
