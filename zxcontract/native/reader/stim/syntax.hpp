// A Stim circuit as it was written: checked, with its tags resolved, and its loops not yet unrolled.
#pragma once

#include <span>
#include <vector>

#include "reader/stim/instructions.hpp"

namespace zx::reader::stim {

inline constexpr std::uint32_t kMaxIndex = (1 << 24) - 1;  // in rec[] and sweep[], as in Stim

enum class TargetKind : std::uint8_t { Qubit, Record, Sweep, X, Y, Z };

struct Target {
    std::uint32_t value;  // a qubit, or how far back in the record
    TargetKind kind;
    bool inverted;
    bool continues;  // a star joins the next target to this one

    bool is_bit() const { return kind == TargetKind::Record || kind == TargetKind::Sweep; }
    bool is_pauli() const { return kind >= TargetKind::X; }
    char letter() const { return static_cast<char>('X' + (static_cast<int>(kind) - static_cast<int>(TargetKind::X))); }
};

struct StimStatement {
    const StimInstruction* instruction;
    int line;
    std::uint32_t first_target, target_count = 0, first_argument, argument_count = 0;
    // Of a REPEAT, whose body is the statements after it and before `end`.
    std::uint32_t rounds = 0, end = 0;
    // An ELSE_CORRELATED_ERROR that directly follows the rest of its chain.
    bool chained = false;
};

struct ParsedStim {
    std::vector<StimStatement> statements;
    std::vector<Target> targets;
    std::vector<double> arguments;
    int qubits = 0, observables = 0;

    std::span<const Target> targets_of(const StimStatement& statement) const {
        return std::span(targets).subspan(statement.first_target, statement.target_count);
    }
    std::span<const double> arguments_of(const StimStatement& statement) const {
        return std::span(arguments).subspan(statement.first_argument, statement.argument_count);
    }
};

// Clifft lets observable 0 go without its number.
inline double observable_number(std::span<const double> arguments) { return arguments.empty() ? 0 : arguments[0]; }

// `line` follows the reading, so that a refusal has its place.
ParsedStim parse(std::string_view text, int& line);

}  // namespace zx::reader::stim
