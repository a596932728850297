// What the shots of a circuit run, up to its end or to a branch: the engine's passes, and the draws between them.
//
// A shot is a table and a row of bits. The row has the control bits, which steps read; then the outputs; then relays.
#pragma once

#include <variant>

#include "cpu/passes.hpp"
#include "shots/noise.hpp"

namespace zx::shots {

inline constexpr int kMostSigns = 32;  // of one Evolve, so that they and a table's number make one word

// A variable, and once the block is finished, its effect.
struct Cause {
    Form variable = 0;
    Effect effect = {};
};

// One operation of a pass: a rotation, whose angle may depend on the shot's signs, or a dense gate of several.
struct Operation {
    struct Turn {
        double angle;
        std::uint32_t sign;  // the one bit that negates it, or none
    };
    // A rotation within a dense gate, as its shift and signs combine the gate's two of each.
    struct Factor {
        int operation, shift, signs, shifted_class, quarters;
    };
    std::vector<Turn> turns;
    std::vector<Factor> factors;
    Coefficient plain{};  // if there is one turn, and it is not negated

    static Coefficient rotation(double angle);
    double angle(std::uint32_t signs) const;
};

struct Evolve {
    std::vector<std::variant<Pass, Relayout>> code;
    std::vector<Operation> operations;  // by tag
    Storage before, after;
    int room = 0;                        // the rank that a table must have room for
    int first_sign = 0, sign_count = 0;  // control bits, all in one word

    bool only_negates = false;  // whether signs do no more than negate steps, so that any tables can share the passes

    // The 16 entries that a Mix takes.
    std::array<Complex, 16> matrix(const Operation& gate, std::uint32_t signs) const;
};

// Measures the parity of the index with `mask`, and keeps one of the Halves.
struct Measure {
    Storage before;
    Word mask;
    Cause odd;
    int room = 0;
};

// Draws an entry of the table, which ends there.
struct Draw {
    Storage storage;
    std::vector<std::pair<Word, Cause>> parities;
};

struct Conjoin {
    int first, second;  // control bits
    Cause both;
};

struct Step {
    std::variant<Evolve, Measure, Draw, Conjoin> action;
    Effect rejects = {};  // control bits that are final after it, and must be 0
    // The next step after this one before which tables are so small that all can be kept, and equal ones merged.
    std::size_t meeting = 0;
};

struct Block {
    std::vector<Step> steps;
    int control_words = 0, output_words = 0;
    Relays relays;
    std::vector<Word> initial;
    std::vector<Effect> imports, coins;  // import k is output k of the block before
    Noise noise;
    Effect rejects;         // control bits that no step changes, and must be 0
    bool in_lanes = false;  // whether its passes run one table to a vector lane

    // Nanoseconds of the reference machine for one table, by how many draws may have told shots apart by then.
    std::array<double, 64> work{};
    int draws = 0, width = 0;
    std::size_t bytes = 0;

    int row_words() const { return relays.row_words(); }
    void add(std::span<const Flip> effect, Word* row) const { flip_bits(effect, row), relays.settle(row); }
};

// Nanoseconds of the reference machine, for one step on one entry.
inline double entry_work(Precision precision) { return precision == Precision::Single ? 0.1 : 0.2; }

// What a shot of a batch can hold apart from wide tables: a group, a leaf, their rows and a tiny table.
inline double shot_bytes(const Block& block) {
    return block.steps.empty() && block.imports.empty() ? 0 : 768 + 48.0 * block.row_words();
}

}  // namespace zx::shots
