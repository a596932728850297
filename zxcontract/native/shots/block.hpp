// A basic block: what shots run up to the circuit's end or to a branch. It has passes, and the draws between them.
//
// A shot is a table and a row of bits. The row has the control bits, which steps read, then the outputs, and then the
// bits of deferred effects.
#pragma once

#include <variant>

#include "cpu/passes.hpp"
#include "shots/noise.hpp"

namespace zx::shots {

inline constexpr int kMostSigns = 32;  // of one Evolution, so that they and a table's number make one word
// Comparing tables up to this rank costs no more than a shot's other bookkeeping, and every shot can keep one.
inline constexpr int kWidestMerged = 4;

// A variable, and once the block is linked, its effect.
struct TracedVariable {
    Form variable = 0;
    Effect effect = {};
};

// One operation of a pass: a rotation, whose angle may depend on the shot's signs, or a dense gate of several.
struct TableGate {
    struct SignedAngle {
        double angle;
        std::uint32_t sign;  // the one bit that negates it, or none
    };
    // A rotation within a dense gate, as its shift and signs combine the gate's two of each.
    struct DenseFactor {
        int operation, shift, signs, shifted_class, quarters;
    };
    std::vector<SignedAngle> turns;
    std::vector<DenseFactor> factors;
    Coefficient plain{};  // if there is one turn, and it is not negated

    static Coefficient rotation(double angle);
    double angle(std::uint32_t signs) const;
};

// The rotations between two measurements.
struct Evolution {
    std::vector<std::variant<Pass, Relayout>> code;
    std::vector<TableGate> operations;  // by tag
    Storage before, after;
    int room = 0;                        // the rank that a table must have room for
    int first_sign = 0, sign_count = 0;  // control bits, all in one word

    bool only_negates = false;  // whether signs do no more than negate steps, so that any tables can share the passes

    std::uint32_t signs_in(const Word* row) const {
        return static_cast<std::uint32_t>(row[first_sign / 64] >> (first_sign % 64) & low_bits(sign_count));
    }
    // The 16 entries that a Mix takes.
    std::array<Complex, 16> matrix(const TableGate& gate, std::uint32_t signs) const;
};

// Measures the parity of the index with `mask`, and keeps one of the Halves.
struct TableMeasurement {
    Storage before;
    Word mask;
    TracedVariable odd;
    int room = 0;  // the rank that the kept half must have room for

    Storage after() const { return {before.rank - 1, before.lane_bits}; }
};

// Draws an entry of the table, which ends there.
struct FinalDraw {
    Storage storage;
    std::vector<std::pair<Word, TracedVariable>> parities;
};

struct AndGate {
    int first, second;  // control bits
    TracedVariable both;
};

struct BlockStep {
    std::variant<Evolution, TableMeasurement, FinalDraw, AndGate> action;
    Effect rejects = {};  // control bits that are final after it, and must be 0
    // The next later step before which tables are at most kWidestMerged wide and equal ones are merged, or 0.
    std::size_t merge_point = 0;
};

struct BasicBlock {
    std::vector<BlockStep> steps;
    int control_words = 0, output_words = 0;
    DeferredEffects deferred;
    std::vector<Word> initial;
    std::vector<Effect> imports, coins;  // import k is output k of the block before
    // For following every branch: a basis of the coins' effects, by the number of steps that can run without them.
    std::vector<std::vector<Effect>> coins_by_step;
    ErrorModel noise;
    Effect rejects;         // control bits that no step changes, and must be 0
    bool in_lanes = false;  // whether its passes run one table to a vector lane

    // Nanoseconds of the reference machine for one table, by how many draws may have told shots apart by then.
    std::array<double, 64> work{};
    int draws = 0, width = 0;
    std::size_t bytes = 0;

    int row_words() const { return deferred.row_words(); }
    void add(std::span<const WordFlip> effect, Word* row) const {
        flip_bits(effect, row);
        deferred.settle(row);
    }
};

// Nanoseconds of the reference machine, for one step on one entry.
inline double entry_work(Precision precision) { return precision == Precision::Single ? 0.1 : 0.2; }

}  // namespace zx::shots
