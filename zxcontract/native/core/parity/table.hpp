// A table while it is being compiled: the Clifford frame that it is held under, and the pass being gathered for it.
//
// During a pass an index has the table's bits as they were, then one more for each growth; a folded bit stays
// zero. Ending the pass packs the live bits again, by a linear map that the frame absorbs.
#pragma once

#include <functional>

#include "core/parity/program.hpp"

namespace zx {

class Table {
   public:
    Table(Program& program, std::vector<Instruction>& out, Place place);

    // What the true table's X and Z operators are on the stored one: X_0.., Z_0.., and during a merge the
    // operators that it projects onto.
    std::vector<Pauli> frame;
    ReferenceOn<Word> reference;

    const Place& place() const { return place_; }
    int rank() const { return place_.rank + growth_; }

    // Merges with a slot. Entry k of the frame and of `leaf` are the two halves of one operator, and the last
    // `kernel` of them are projected onto.
    void absorb(int slot, std::vector<Pauli> leaf, int kernel);
    void make_diagonal(int entry);
    void end_pass();
    // Ends the pass, and goes on at another place or in another list of instructions.
    void move_to(std::size_t offset, std::vector<Instruction>& out);
    void use_frame_as_reference();

   private:
    struct Pending {
        TileOp::Kind kind;
        Word x, z;
        int pivot;
        Source source;
    };

    void grow(int slot, const std::vector<Pauli>& leaf);
    void step(int slot, std::vector<Pauli>& leaf, int entry, Pauli kept_half);
    void fold(int entry);
    int choose_fold(int slot, std::vector<Pauli>& leaf);
    bool suits(int slot, const Pauli& half) const;
    void rotate(const std::function<Pauli()>& generator);
    void push(TileOp::Kind kind, const Pauli& pauli, Source source, int pivot = -1);

    void fit_layout();
    void begin_pass();
    bool reserve(Word first, Word second, int growth);

    Program* program_;
    std::vector<Instruction>* out_;
    Place place_;
    std::vector<Pending> pending_;
    std::vector<Word> directions_;  // reduced echelon form, by highest bits
    Word live_ = 0;
    int grown_ = 0, growth_ = 0, most_growth_ = 0, unmeasured_ = 0;
};

// Merges two tables that lie one after the other. Their frames hold the two halves of each operator.
Table multiply_tables(Program& program, std::vector<Instruction>& out, Table& first, Table& second, int kernel);

// An index whose parity with mask k is bit k of `wanted`.
Word solve_parities(const std::vector<Word>& masks, Word wanted);

}  // namespace zx
