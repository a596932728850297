// A table while it is being compiled: the Clifford frame that it is held under, and the passes that change it.
//
// The true table of a subtree is indexed by the coordinates of its cut. The stored one differs from it by a Clifford,
// which is never applied: `frame` says what each Pauli of the true table is on the stored one. That fixes the Clifford
// up to a factor, and `reference` fixes the factor. Between merges, the frame has 2 rank() entries that commute as
// X_0.., Z_0.. do, and both are written in the index bits of the pass under way. docs/parity-engine.md has an example.
#pragma once

#include <functional>

#include "program/program.hpp"

namespace zx {

class Table final : public PassBuilder {
   public:
    Table(Program& program, std::vector<Instruction>& out, Place place);

    // What the true table's X and Z operators are on the stored one: X_0.., Z_0.., and during a merge the
    // operators that it projects onto.
    std::vector<Pauli> frame;
    ReferenceOn<Word> reference;

    // Its offset is chosen once the whole program is known.
    Place place() const { return {storage(), id_}; }

    // Merges with a slot. Entry k of the frame and of `leaf` are the two halves of one operator, and the last
    // `kernel` of them are projected onto.
    void absorb(int slot, std::vector<Pauli> leaf, int kernel);
    void make_diagonal(int entry);
    // Ends the pass, and goes on as a copy that `out` makes.
    void copy_in(std::vector<Instruction>& out);
    void use_frame_as_reference();

   private:
    void emit(Pass&& pass) override;
    void emit(const Relayout& relayout) override;
    void repack(const Repacking& repacking) override;

    void grow_by(int slot, const std::vector<Pauli>& leaf);
    void step_by(int slot, std::vector<Pauli>& leaf, int entry, Pauli kept_half);
    void fold_by(int entry);
    int choose_fold(int slot, std::vector<Pauli>& leaf);
    bool suits(int slot, const Pauli& half) const;
    void rotate(const std::function<Pauli()>& generator);
    int tag_for(const Source& source);

    Program* program_;
    std::vector<Instruction>* out_;
    int id_;
};

// Merges two tables, whose frames hold the two halves of each operator. Each is rotated in its own stage.
Table multiply_tables(Program& program, std::vector<Instruction>& out, Table& first, Table& second, int kernel);

// An index whose parity with mask k is bit k of `wanted`.
Word solve_parities(const std::vector<Word>& masks, Word wanted);

}  // namespace zx
