// From rotations and measurements, in their final order, to the steps of a block.
//
// The table's tableau takes each listed string to one on the table's index bits and on dormant slots. A string that
// leads out of the table grows it if it is a rotation, and is a fair coin if it is measured.
#pragma once

#include <optional>

#include "rotations/listing.hpp"
#include "shots/block.hpp"

namespace zx::shots {

// A block under construction.
struct UnlinkedBlock {
    BasicBlock block;
    std::vector<Form> targets;  // the control bits so far
    std::vector<Form> coins;
    std::vector<bool> resolved;  // by node: whether its conjunctions have their steps

    // Adds a step for each conjunction that the form needs and that has none yet.
    void resolve(Form form, const Parities& forms);
};

class BlockLowering {
   public:
    // The tableau and the storage are those of the table so far, and are kept up to date.
    BlockLowering(UnlinkedBlock& unlinked, Parities& forms, Tableau& tableau, Storage& storage, const Kernels& kernels);

    void rotate(const PauliString& listed, double angle);
    // Both give the values, and `draw` gives up the table.
    Form measure(const PauliString& listed);
    std::vector<Form> draw(std::span<const PauliString> listed, Team& team);

   private:
    struct TaggedRotation {
        Pauli pauli;
        int tag;
    };
    struct PassCollector final : PassBuilder {
        BlockLowering& owner;
        PassCollector(BlockLowering& owner, Storage storage)
            : PassBuilder(owner.kernels_, storage, owner.lanes_ > 0), owner(owner) {}
        void emit(Pass&& pass) override { owner.emit(std::move(pass)); }
        void emit(const Relayout& relayout) override { owner.evolution_.code.emplace_back(relayout); }
    };

    std::optional<Form> without_table(const PauliString& string);
    std::uint32_t sign_bit(Form sign);
    int new_operation(double angle, std::uint32_t sign);
    bool merge(const Pauli& pauli, double angle, std::uint32_t sign);
    void gather(TaggedRotation rotation);
    void flush_gathered();
    void turn_table(Pauli generator);
    void make_diagonal(const PauliString& listed);

    void emit(Pass&& pass);
    void open();
    void close();
    void count_work(double steps);

    UnlinkedBlock& unlinked_;
    Parities& forms_;
    Tableau& tableau_;
    Storage& storage_;
    const Kernels& kernels_;
    const int lanes_;  // the low index bits that number tables, in a block that runs in lanes
    std::optional<PassCollector> builder_;
    Evolution evolution_;
    std::vector<Form> signs_;
    std::vector<TaggedRotation> recent_;    // the last rotations, which a new one may join
    std::vector<TaggedRotation> gathered_;  // rotations that would fit one dense gate
};

}  // namespace zx::shots
