// A program packed for the processor: passes and products on one arena of memory. Its stages are the program's.
//
// Arena. The kept tables come first. The rest is two stacks that grow towards each other: see placement.hpp.
//
// Scale. A stored table is the program's times a number. Those numbers are gathered in one scalar with an exponent of
// its own, so no product of them can overflow.
#pragma once

#include "cpu/passes.hpp"
#include "program/program.hpp"

namespace zx {

struct PlacedTable : Storage {
    int id = 0;              // the program's number for it
    std::size_t offset = 0;  // in parts, from the start of the arena
};

struct PackedStart {
    PlacedTable table;
};

struct PackedPass {
    PlacedTable table;
    Pass pass;
};

struct PackedRelayout {
    PlacedTable table;
    Relayout relayout;
};

// Between places that do not overlap.
struct PackedCopy {
    PlacedTable from, to;
};

// As MultiplyTables, but directions and Paulis act on addresses, and those that serve low addresses come first.
struct PackedMultiply {
    struct Gathered {
        PlacedTable table;
        Word origin = 0;
        std::vector<Word> own, batch;
        std::vector<Pauli> summed;
    };
    // The output's stored index has this many low bits of u, then v, the rest of u, and j.
    static constexpr int kLowRowBits = 7;

    Gathered left, right;
    PlacedTable out;
};

// As ReadTable, on the stored index.
struct PackedRead {
    PlacedTable table;
    Word point;
    std::vector<Pauli> shifts;
    int slot;
};

using PackedInstruction = std::variant<PackedStart, PackedPass, PackedRelayout, PackedCopy, PackedMultiply, PackedRead>;

struct PackedProgram {
    // It runs fastest if the program's stable bits are the kernels' lane bits.
    PackedProgram(Program program, const Kernels& kernels, Team& team);

    std::size_t bytes() const { return arena_parts * part_bytes(kernels->precision); }

    Program program;  // without its stages
    const Kernels* kernels;
    std::vector<std::vector<PackedInstruction>> stages;
    std::size_t arena_parts = 0;
};

// A table between two instructions, while it is being packed.
struct MappedTable {
    PlacedTable place;
    IndexMap map;
};

// Chooses the order of the rows, columns, batch and sum, and with that how `out` is stored.
PackedMultiply pack_product(const MultiplyTables& product, const MappedTable& left, const MappedTable& right,
                            int lane_bits, MappedTable& out);

// Returns the largest part of the output. The result is the same to the bit on any team.
double run_product(const PackedMultiply& product, const Kernels& kernels, void* arena, double left_scale,
                   double right_scale, Team& team);

}  // namespace zx
