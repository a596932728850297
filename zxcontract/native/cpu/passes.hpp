// Passes: many operations on one table for each trip through memory. Nothing here knows what the table means, so
// trees, shots and gradients all build and run them the same way.
//
// Steps whose shifts span a space act on each coset of it alone. A pass takes operations until a coset, with the bits
// that grow meanwhile, would no longer fit a tile. Every coset is written back over itself, so passes run in place.
//
// Index bits. During a pass an index has the table's bits as they were, then one more for each growth; a folded bit
// stays zero. Ending the pass packs the live bits into 0 .. rank - 1 again, by a linear map that is a Repacking.
#pragma once

#include "common/team.hpp"
#include "cpu/kernels.hpp"
#include "pauli/pauli.hpp"

namespace zx {

// How a table of 2^rank entries lies in memory: see kernels.hpp. It must start at a multiple of 64 bytes.
struct Storage {
    int rank = 0, lane_bits = 0;

    // Of an entry's real part. Its imaginary part is at address ^ imaginary().
    Word address(Word index) const { return (index >> lane_bits << (lane_bits + 1)) | (index & low_bits(lane_bits)); }
    Word imaginary() const { return bit(lane_bits); }
    Pauli addressed(const Pauli& pauli) const { return {address(pauli.x), address(pauli.z), pauli.quarters}; }
    // Never less than the widest block, so that a table placed after this one is aligned too.
    std::size_t parts() const { return std::size_t{2} << std::max(rank, kMostLaneBits); }

    Complex entry(const void* table, Precision precision, Word index) const;
    void set_entry(void* table, Precision precision, Word index, Complex value) const;
};

struct Pass {
    Storage before, after;  // the memory must hold the larger
    std::vector<int> tags;  // the builder's caller's own number for each op, by which it finds the coefficient
    // The rest is for the kernels: see PassView.
    std::vector<TileOp> ops;
    std::vector<MixShape> mixes;
    std::vector<std::uint16_t> offsets;
    std::vector<Word> loads, stores;
    std::uint32_t stored_bits = 0;
    Word base_mask = 0;
};

// The same entries under another number of lanes, in place.
struct Relayout {
    Storage before, after;
};

// Runs a pass with one coefficient for each op, and returns the table's largest part. The kernels are those that it
// was built for. The result is the same to the bit on any team, and with none.
//
// Nothing is rescaled here. To rescale for free, multiply the first coefficient's a and c by a power of two.
double run_pass(const Pass& pass, const Kernels& kernels, void* table, const Coefficient* coefficients,
                Team* team = nullptr);
double run_pass(const Pass& pass, const Kernels& kernels, const TableSet& set, const Coefficient* coefficients,
                Team* team = nullptr);
void run_relayout(const Relayout& relayout, Precision precision, void* table);

// What ending a pass does to indices. It keeps products and commutation, so it applies to a whole frame.
class Repacking {
   public:
    Repacking(int rank, std::vector<std::pair<Word, Word>> moves);

    // An index, or the x of a Pauli, must be zero at folded bits.
    Pauli operator()(const Pauli& pauli) const;
    Word operator()(Word index) const { return (*this)(Pauli{index}).x; }

   private:
    std::vector<std::pair<Word, Word>> moves_;  // directions, from and to
    Word cleared_;
};

// Packs a stream of operations into passes. A subclass receives them, and keeps its own Paulis up to date.
//
// Any operation may first end the pass. So give it a Pauli on the index bits as they are at the call; what it returns
// is on the bits as they are afterwards.
class PassBuilder {
   public:
    // The storage has no lane bits or all of the kernels'. With `fixed_lanes` it keeps them at every rank.
    PassBuilder(const Kernels& kernels, Storage storage, bool fixed_lanes = false);

    // As the table is between passes, so it is current after end_pass().
    const Storage& storage() const { return storage_; }
    int rank() const { return storage_.rank + growth_; }
    Word live_bits() const { return live_; }

    // t <- a t + c P t, for any P on the live bits.
    void step(const Pauli& pauli, int tag);
    // t <- t (x) (a, c). Returns the new bit.
    int grow(int tag);
    // The step, of which only the half is kept where the returned bit, the highest of P's x, is zero.
    int fold(const Pauli& pauli, int tag);
    // A dense gate: t(i) <- sum over s of matrix[z1.i + 2 z2.i][s] t(i ^ x_s), for x_s in 0, x1, x2, x1 ^ x2.
    // The shifts must be independent.
    void mix(Word x1, Word x2, Word z1, Word z2, int tag);
    // A fold drops whole vectors, so it must shift some bit outside the lanes. Call fit_layout() before asking.
    bool can_fold(const Pauli& pauli) const { return pauli.x >> storage_.lane_bits != 0; }

    // Moves between scalars and vectors if the rank asks for it. The operations do this themselves.
    void fit_layout();
    void end_pass();

   protected:
    ~PassBuilder() = default;
    virtual void emit(Pass&& pass) = 0;
    virtual void emit(const Relayout& relayout) = 0;
    // Follows each emitted pass.
    virtual void repack(const Repacking& repacking) = 0;

    // For a subclass that must keep two operations in one pass: whether there is room for two with these shifts,
    // which together change the rank by `growth`. An empty pass always has room. Then push() adds each.
    bool reserve(Word first, Word second, int growth);
    int push(TileOp::Kind kind, const Pauli& pauli, int tag);

   private:
    struct Pending {
        TileOp::Kind kind;
        Pauli pauli;
        int pivot, tag;
        Pauli second;  // of a Mix
    };

    int add(TileOp::Kind kind, const Pauli& pauli, int tag, int growth, const Pauli& second = {});
    void begin_pass();
    int tile_bits() const;
    void list_mix(const Pending& op, const std::vector<Word>& held, Word base_bits, Pass& pass) const;
    int block_shift() const { return storage_.lane_bits + highest(2 * part_bytes(kernels_->precision)); }
    void list_op(const Pending& op, std::vector<Word>& held, Word base_bits, Pass& pass) const;

    const Kernels* kernels_;
    Storage storage_;
    bool fixed_lanes_;
    std::vector<Pending> pending_;
    std::vector<Word> directions_;  // the span of the shifts, in reduced echelon form by highest bits
    Pauli arriving_[2];             // of the operation being added, which must follow a repacking too
    Word live_ = 0;
    int grown_ = 0, growth_ = 0, most_growth_ = 0;
};

}  // namespace zx
