// Evaluating slices of a packed program in one arena.
#pragma once

#include "common/arena.hpp"
#include "cpu/packed.hpp"
#include "program/weights.hpp"

namespace zx {

// It remembers what its stages last computed, and runs only those whose input has changed since.
class SliceEvaluator {
   public:
    SliceEvaluator(const PackedProgram& packed, std::shared_ptr<Allocator> allocator);

    // Fills `sum` for one row of values, and returns its exponent.
    std::int64_t sum_slices(std::span<const std::uint8_t> values, Word first, Word slices, std::span<Complex> sum,
                            Team& team);

    Arena& arena() { return arena_; }
    std::size_t bytes_besides_arena() const;

   private:
    std::int64_t evaluate(std::span<const std::uint8_t> values, Word slice, std::span<Complex> answer);
    int highest_changed_stage(std::span<const std::uint8_t> values, Word slice) const;
    void run_stage(int stage);
    void execute(const PackedStart& start);
    void execute(const PackedPass& packed);
    void execute(const PackedRelayout& packed);
    void execute(const PackedCopy& copy);
    void execute(const PackedMultiply& product);
    void execute(const PackedRead& read);

    char* memory(const PlacedTable& table) const;
    const Weight& slot(int number) const;
    Coefficient take_coefficient(const CoefficientSource& source);
    double take_scale(const PlacedTable& table, int tolerated = 0);

    const PackedProgram& packed_;
    const Program& program_;
    const ParityNetwork& network_;
    const Precision precision_;
    Arena arena_;
    AssignedWeights weights_;
    std::vector<Weight> slots_;
    std::vector<double> peaks_;    // each table's largest part
    std::vector<Scalar> scalars_;  // as each stage left it, and last as it starts
    // The evaluation under way.
    Team* team_ = nullptr;
    std::span<Complex> answer_;
    Scalar scalar_;
    // The last evaluation. One that was interrupted leaves nothing to build on.
    std::vector<std::uint8_t> values_;
    Word slice_ = 0;
    bool complete_ = false;
};

}  // namespace zx
