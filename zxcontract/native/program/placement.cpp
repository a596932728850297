#include "program/placement.hpp"

#include <bit>

namespace zx {
namespace {

// Sizes and offsets are in parts.
struct Life {
    std::size_t largest = 0;
    const Instruction* last_resizing = nullptr;
    bool kept = false, downward = false;
    std::size_t beneath = 0, offset = 0;  // the height of its stack without it, and where it is now
};

class Placer {
   public:
    Placer(Program& program, const std::vector<Place>& kept) : program_(program), lives_(program.tables) {
        for (const Place& table : kept) {
            lives_[table.id].kept = true, lives_[table.id].offset = kept_parts_;
            kept_parts_ += table.parts();
        }
        for (const auto& stage : program.stages)
            for (auto at = stage.rbegin(); at != stage.rend(); ++at) survey(*at);
    }

    void place() {
        const std::size_t least = walk(0, nullptr);
        std::size_t roomy = std::bit_floor(least);
        while (roomy && walk(roomy, nullptr) > least) roomy /= 2;
        program_.arena_parts = least;
        std::vector<std::vector<Instruction>> placed;
        walk(roomy, &placed);
        program_.stages = std::move(placed);
    }

   private:
    // Instructions come last first, so a product's result has its stack before the operands do.
    void survey(const Instruction& instruction) {
        if (const auto* product = std::get_if<Product>(&instruction)) {
            for (const auto* operand : {&product->left, &product->right})
                lives_[operand->table.id].downward = !lives_[product->out.id].downward;
        } else if (const auto* at = std::get_if<PassAt>(&instruction)) {
            Life& life = lives_[at->table.id];
            life.largest = std::max(life.largest, at->pass.after.parts());
            if (at->pass.after.parts() != at->table.parts() && !life.last_resizing) life.last_resizing = &instruction;
        }
    }

    // Follows the stacks through the program, and returns their peak. Tables of up to `roomy` parts keep their gaps.
    std::size_t walk(std::size_t roomy, std::vector<std::vector<Instruction>>* placed) {
        roomy_ = roomy, peak_ = 0;
        for (auto& stage : program_.stages) {
            heights_ = {kept_parts_, 0};
            std::vector<Instruction>* const out = placed ? &placed->emplace_back() : nullptr;
            for (Instruction& instruction : stage) {
                std::visit([&](auto& which) { follow(which, instruction); }, instruction);
                if (out) out->push_back(std::move(instruction));
                if (out && move_) out->push_back(*move_), program_.counts["moves"] += 1;
                move_.reset();
            }
        }
        return peak_;
    }

    void follow(Start& start, Instruction&) { push(start.table), make_room(start.table); }
    void follow(RelayoutAt& at, Instruction&) { locate(at.table); }
    void follow(Readout& readout, Instruction&) { pop(readout.table); }
    void follow(Move& move, Instruction&) { push(move.to), pop(move.from), make_room(move.to); }

    void follow(Product& product, Instruction&) {
        push(product.out), pop(product.left.table), pop(product.right.table), make_room(product.out);
    }

    void follow(PassAt& at, Instruction& instruction) {
        locate(at.table);
        const Life& life = lives_[at.table.id];
        const Place after{at.pass.after, at.table.id, at.table.offset};
        if (!life.downward && after.parts() != at.table.parts()) reserve(after, after.parts());
        if (life.downward && &instruction == life.last_resizing && reserved(life) > roomy_) shift(after, after.parts());
    }

    void locate(Place& table) const { table.offset = lives_[table.id].offset; }
    std::size_t reserved(const Life& life) const { return heights_[life.downward] - life.beneath; }

    // For the top table of its stack.
    void reserve(const Place& table, std::size_t parts) {
        Life& life = lives_[table.id];
        heights_[life.downward] = life.beneath + parts;
        life.offset = life.downward ? program_.arena_parts - heights_[1] : life.beneath;
        peak_ = std::max(peak_, heights_[0] + heights_[1]);
    }

    // Sizes are powers of two, so the two places never overlap.
    void shift(const Place& table, std::size_t parts) {
        if (parts == reserved(lives_[table.id])) return;
        reserve(table, parts);
        locate(move_.emplace(Move{table, table}).to);
    }

    void push(Place& table) {
        if (Life& life = lives_[table.id]; !life.kept) {
            life.beneath = heights_[life.downward];
            const bool with_gap = life.downward && life.largest <= roomy_;
            reserve(table, std::max(table.parts(), with_gap ? life.largest : 0));
        }
        locate(table);
    }

    void make_room(const Place& table) {
        const Life& life = lives_[table.id];
        if (!life.kept && life.downward) shift(table, std::max(table.parts(), life.largest));
    }

    void pop(Place& table) {
        locate(table);
        if (const Life& life = lives_[table.id]; !life.kept)
            heights_[life.downward] = std::min(heights_[life.downward], life.beneath);
    }

    Program& program_;
    std::vector<Life> lives_;
    std::array<std::size_t, 2> heights_{};  // upward, downward
    std::size_t kept_parts_ = 0, roomy_ = 0, peak_ = 0;
    std::optional<Move> move_;  // to follow the instruction at hand
};

}  // namespace

void place_tables(Program& program, const std::vector<Place>& kept) { Placer(program, kept).place(); }

}  // namespace zx
