#include "cpu/placement.hpp"

#include <bit>

namespace zx {
namespace {

// Sizes and offsets are in parts.
struct TableLife {
    std::size_t largest = 0;
    const PackedInstruction* last_resizing = nullptr;
    bool kept = false, downward = false;
    std::size_t beneath = 0, offset = 0;  // the height of its stack without it, and where it is now
};

class TablePlacer {
   public:
    TablePlacer(PackedProgram& packed, const std::vector<PlacedTable>& kept)
        : packed_(packed), lives_(packed.program.tables) {
        for (const PlacedTable& table : kept) {
            lives_[table.id].kept = true;
            lives_[table.id].offset = kept_parts_;
            kept_parts_ += table.parts();
        }
        for (const auto& stage : packed.stages)
            for (auto at = stage.rbegin(); at != stage.rend(); ++at) survey(*at);
    }

    void place() {
        const std::size_t least = walk(0, nullptr);
        std::size_t gap_limit = std::bit_floor(least);
        while (gap_limit && walk(gap_limit, nullptr) > least) gap_limit /= 2;
        packed_.arena_parts = least;
        std::vector<std::vector<PackedInstruction>> placed;
        walk(gap_limit, &placed);
        packed_.stages = std::move(placed);
    }

   private:
    // Instructions come last first, so a product's result has its stack before the operands do.
    void survey(const PackedInstruction& instruction) {
        if (const auto* product = std::get_if<PackedMultiply>(&instruction)) {
            for (const auto* operand : {&product->left, &product->right})
                lives_[operand->table.id].downward = !lives_[product->out.id].downward;
        } else if (const auto* at = std::get_if<PackedPass>(&instruction)) {
            TableLife& life = lives_[at->table.id];
            life.largest = std::max(life.largest, at->pass.after.parts());
            if (at->pass.after.parts() != at->table.parts() && !life.last_resizing) life.last_resizing = &instruction;
        }
    }

    // Follows the stacks through the program, and returns their peak. Tables of up to `gap_limit` parts keep their
    // gaps.
    std::size_t walk(std::size_t gap_limit, std::vector<std::vector<PackedInstruction>>* placed) {
        gap_limit_ = gap_limit;
        peak_ = 0;
        for (auto& stage : packed_.stages) {
            heights_ = {kept_parts_, 0};
            std::vector<PackedInstruction>* const out = placed ? &placed->emplace_back() : nullptr;
            if (out) out->reserve(stage.size() + stage.size() / 8);
            for (PackedInstruction& instruction : stage) {
                std::visit([&](auto& which) { follow(which, instruction); }, instruction);
                if (out) out->push_back(std::move(instruction));
                if (out && move_) out->push_back(*move_);
                move_.reset();
            }
        }
        return peak_;
    }

    void follow(PackedStart& start, PackedInstruction&) {
        push(start.table);
        make_room(start.table);
    }

    void follow(PackedRelayout& at, PackedInstruction&) { locate(at.table); }
    void follow(PackedRead& readout, PackedInstruction&) { pop(readout.table); }

    void follow(PackedCopy& copy, PackedInstruction&) {
        push(copy.to);
        pop(copy.from);
        make_room(copy.to);
    }

    void follow(PackedMultiply& product, PackedInstruction&) {
        push(product.out);
        pop(product.left.table);
        pop(product.right.table);
        make_room(product.out);
    }

    void follow(PackedPass& at, PackedInstruction& instruction) {
        locate(at.table);
        const TableLife& life = lives_[at.table.id];
        const PlacedTable after{at.pass.after, at.table.id, at.table.offset};
        if (!life.downward && after.parts() != at.table.parts()) reserve(after, after.parts());
        if (life.downward && &instruction == life.last_resizing && reserved(life) > gap_limit_)
            shift(after, after.parts());
    }

    void locate(PlacedTable& table) const { table.offset = lives_[table.id].offset; }
    std::size_t reserved(const TableLife& life) const { return heights_[life.downward] - life.beneath; }

    // For the top table of its stack.
    void reserve(const PlacedTable& table, std::size_t parts) {
        TableLife& life = lives_[table.id];
        heights_[life.downward] = life.beneath + parts;
        life.offset = life.downward ? packed_.arena_parts - heights_[1] : life.beneath;
        peak_ = std::max(peak_, heights_[0] + heights_[1]);
    }

    // Sizes are powers of two, so the two places never overlap.
    void shift(const PlacedTable& table, std::size_t parts) {
        if (parts == reserved(lives_[table.id])) return;
        reserve(table, parts);
        locate(move_.emplace(PackedCopy{table, table}).to);
    }

    void push(PlacedTable& table) {
        if (TableLife& life = lives_[table.id]; !life.kept) {
            life.beneath = heights_[life.downward];
            const bool with_gap = life.downward && life.largest <= gap_limit_;
            reserve(table, std::max(table.parts(), with_gap ? life.largest : 0));
        }
        locate(table);
    }

    void make_room(const PlacedTable& table) {
        const TableLife& life = lives_[table.id];
        if (!life.kept && life.downward) shift(table, std::max(table.parts(), life.largest));
    }

    void pop(PlacedTable& table) {
        locate(table);
        if (const TableLife& life = lives_[table.id]; !life.kept)
            heights_[life.downward] = std::min(heights_[life.downward], life.beneath);
    }

    PackedProgram& packed_;
    std::vector<TableLife> lives_;
    std::array<std::size_t, 2> heights_{};  // upward, downward
    std::size_t kept_parts_ = 0, gap_limit_ = 0, peak_ = 0;
    std::optional<PackedCopy> move_;  // to follow the instruction at hand
};

}  // namespace

void place_tables(PackedProgram& packed, const std::vector<PlacedTable>& kept) { TablePlacer(packed, kept).place(); }

}  // namespace zx
