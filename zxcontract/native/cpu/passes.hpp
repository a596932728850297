// Passes: many operations on one table for each trip through memory. Nothing here knows what the table means, so
// trees and shots build and run them the same way.
//
// Steps whose shifts span a space act on each coset of it alone. A pass takes operations until a coset, with the bits
// that grow meanwhile, would no longer fit a tile. Every coset is written back over itself, so passes run in place.
#pragma once

#include "common/team.hpp"
#include "cpu/storage.hpp"

namespace zx {

struct Pass {
    Storage before, after;  // the memory must hold the larger
    std::vector<int> tags;  // of its operations
    // The rest is for the kernels: see PassView.
    std::vector<TileOp> ops;
    std::vector<MixShape> mixes;
    std::vector<std::uint16_t> offsets;
    std::vector<Word> loads, stores, load_parities;
    std::vector<Word> fetches;  // none if the loads are in order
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

// A pass that still takes operations. Its stored index has the table's bits, and then one more for each growth.
struct OpenPass {
    struct StoredOperation {
        TableOperation::Kind kind;
        int tag;
        Pauli pauli, second;
        Word mask;  // of the bit that grows or is folded
    };

    Storage storage;  // before the pass
    IndexMap map;     // after its operations so far
    std::vector<StoredOperation> operations = {};
    std::vector<Word> directions = {};  // the span of the shifts, in reduced echelon form by highest bits
    int grown = 0, growth = 0, most_growth = 0;

    int rank() const { return storage.rank + growth; }
    // Lists the blocks that each operation visits, and makes `map` lead to where the pass leaves the entries. The
    // directions must be in ascending order.
    Pass finish(Precision precision);
};

inline Word pivots_of(std::span<const Word> echelon) {
    Word pivots = 0;
    for (Word direction : echelon) pivots |= bit(highest(direction));
    return pivots;
}

// Packs a stream of operations into passes, which a subclass receives.
class PassBuilder {
   public:
    // The storage has no lane bits or all of the kernels'. With `fixed_lanes` it keeps them at every rank.
    PassBuilder(const Kernels& kernels, Storage storage, bool fixed_lanes = false, IndexMap map = {});

    // These two describe the table between passes, so they are current after end_pass().
    const Storage& storage() const { return open_.storage; }
    const IndexMap& index_map() const { return open_.map; }
    int rank() const { return open_.rank(); }

    void add(const TableOperation& operation);
    // Also looks ahead, to keep a short-lived rise of the rank within one pass, where it takes no memory.
    void add(std::span<const TableOperation> operations);

    // Moves between scalars and vectors if the rank asks for it. The operations do this themselves.
    void fit_layout();
    void end_pass();

   protected:
    ~PassBuilder() = default;
    virtual void emit(Pass&& pass) = 0;
    virtual void emit(const Relayout& relayout) = 0;

   private:
    void begin_pass();
    void use_lanes(int lane_bits);
    int tile_bits() const;
    bool folds_a_lane(const TableOperation& operation) const;
    bool try_add(const TableOperation& operation);
    bool reserve(Word first, Word second, int growth);
    bool has_room_for(std::span<const TableOperation> operations);

    const Kernels* kernels_;
    bool fixed_lanes_;
    OpenPass open_;
};

}  // namespace zx
