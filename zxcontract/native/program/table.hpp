// A table while it is being compiled: the Clifford frame that it is held under, and the operations that change it.
//
// The true table of a subtree is indexed by the coordinates of its cut. The program's table differs from it by a
// Clifford, which is never applied: `frame` says what each Pauli of the true table is on the program's. That fixes the
// Clifford up to a factor, and `reference` fixes the factor. Between merges, the frame has 2 rank() entries that
// commute as X_0.., Z_0.. do. docs/architecture.md has an example.
#pragma once

#include "program/program.hpp"

namespace zx {

class FramedTable {
   public:
    // It takes the program's next number, and its instructions go to `out`.
    FramedTable(Program& program, std::vector<Instruction>& out, int rank);

    // X_0.., Z_0.., and during a merge the operators that it projects onto.
    std::vector<Pauli> frame;
    ReferenceOn<Word> reference;

    int id() const { return id_; }
    int rank() const { return rank_; }

    // Merges with a slot. Entry k of the frame and of `leaf` are the two halves of one operator, and the last
    // `kernel` of them are projected onto.
    void absorb(int slot, std::vector<Pauli> leaf, int kernel);
    void make_diagonal(int entry);
    // Writes out the operations so far as one instruction.
    void flush();
    // Goes on as a copy that `out` makes.
    void copy_in(std::vector<Instruction>& out);
    void use_frame_as_reference();

   private:
    void grow_by(int slot, const std::vector<Pauli>& leaf);
    void step_by(int slot, std::vector<Pauli>& leaf, int entry, Pauli kept_half);
    void fold_by(int entry);
    int choose_fold(int slot, std::vector<Pauli>& leaf);
    bool can_fold(int entry) const;
    bool suits(int slot, const Pauli& half) const;
    void rotate(Pauli generator);
    int tag_for(const CoefficientSource& source);

    Program* program_;
    std::vector<Instruction>* out_;
    int id_, rank_;
    std::vector<TableOperation> operations_;
};

// Merges two tables, whose frames hold the two halves of each operator. Each is rotated in its own stage.
FramedTable multiply_tables(Program& program, std::vector<Instruction>& out, FramedTable& first, FramedTable& second,
                            int kernel);

// An index whose parity with mask k is bit k of `wanted`.
Word solve_parities(const std::vector<Word>& masks, Word wanted);

// Every program's first source, for a = c = 1.
inline constexpr int kOnePlusTag = 0;

}  // namespace zx
