// From a program to passes and products. The tables get their offsets afterwards.
#include "cpu/placement.hpp"

namespace zx {
namespace {

constexpr int kPackedBetweenPolls = 64;

class ProgramPacker {
   public:
    ProgramPacker(PackedProgram& packed, Team& team)
        : packed_(packed), kernels_(*packed.kernels), team_(team), tables_(packed.program.tables) {}

    // Higher stages go first, since they make the kept tables that lower ones read.
    void pack() {
        std::vector<std::vector<Instruction>> stages = std::move(packed_.program.stages);
        packed_.stages.resize(stages.size());
        for (; !stages.empty(); stages.pop_back()) {
            out_ = &packed_.stages[stages.size() - 1];
            out_->reserve(stages.back().size());
            for (Instruction& instruction : stages.back()) std::visit(*this, instruction);
        }
        std::vector<PlacedTable> kept;
        for (const int id : packed_.program.kept_tables) kept.push_back(tables_[id].place);
        place_tables(packed_, kept);
    }

    void operator()(const StartTable& start) {
        tables_[start.table].place.id = start.table;
        append(PackedStart{tables_[start.table].place});
    }

    void operator()(const UpdateTable& update) {
        MappedTable& table = tables_[update.table];
        TableUpdater updater(*this, table);
        updater.add(update.operations);
        updater.end_pass();
        table = {{updater.storage(), update.table}, updater.index_map()};
    }

    void operator()(const CopyTable& copy) {
        tables_[copy.to] = tables_[copy.from];
        tables_[copy.to].place.id = copy.to;
        append(PackedCopy{tables_[copy.from].place, tables_[copy.to].place});
    }

    void operator()(const MultiplyTables& product) {
        append(pack_product(product, tables_[product.left.table], tables_[product.right.table], kernels_.lane_bits,
                            tables_[product.out]));
    }

    void operator()(ReadTable& read) {
        const MappedTable& table = tables_[read.table];
        for (Pauli& shift : read.shifts) shift = table.map.stored(shift);
        append(PackedRead{table.place, table.map.stored(read.point), std::move(read.shifts), read.slot});
    }

   private:
    class TableUpdater final : public PassBuilder {
       public:
        TableUpdater(ProgramPacker& packer, const MappedTable& table)
            : PassBuilder(packer.kernels_, table.place, false, table.map), packer_(packer), id_(table.place.id) {}

       private:
        void emit(Pass&& pass) override { packer_.append(PackedPass{{pass.before, id_}, std::move(pass)}); }
        void emit(const Relayout& relayout) override {
            packer_.append(PackedRelayout{{relayout.after, id_}, relayout});
        }

        ProgramPacker& packer_;
        const int id_;
    };

    template <class Packed>
    void append(Packed instruction) {
        out_->emplace_back(std::move(instruction));
        if (++appended_ % kPackedBetweenPolls == 0) team_.poll();
    }

    PackedProgram& packed_;
    const Kernels& kernels_;
    Team& team_;
    std::vector<MappedTable> tables_;
    std::vector<PackedInstruction>* out_ = nullptr;
    std::size_t appended_ = 0;
};

}  // namespace

PackedProgram::PackedProgram(Program source, const Kernels& kernels, Team& team)
    : program(std::move(source)), kernels(&kernels) {
    ProgramPacker(*this, team).pack();
}

}  // namespace zx
