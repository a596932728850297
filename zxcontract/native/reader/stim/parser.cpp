#include <cmath>
#include <utility>

#include "reader/stim/syntax.hpp"
#include "reader/stim/tags.hpp"

namespace zx::reader::stim {
namespace {

using enum Action;

constexpr double kLargestTotal = 1.0000001;  // of an instruction's probabilities, as in Stim

bool takes_products(Action action) {
    return action == ProductPhase || action == ProductRotation || action == MeasureProduct ||
           action == ExpectationProbe;
}
bool is_correlated(Action action) { return action == Correlated || action == ElseCorrelated; }

// Why the instruction cannot take this target at this place in its list, or null if it can.
const char* objection(const StimInstruction& instruction, Target target, std::size_t place) {
    const Action action = instruction.action;
    if (takes_products(action) || is_correlated(action)) return target.is_pauli() ? nullptr : "takes Paulis such as X0";
    if (action == Observable && target.is_pauli()) return nullptr;
    if (action == Detector || action == Observable || action == ReadoutNoise)
        return target.kind == TargetKind::Record ? nullptr : "takes measurements such as rec[-1]";
    if (!instruction.width) return "takes no targets";
    if (target.is_pauli()) return "takes qubit numbers, not Paulis";
    const bool records = action == Measure || action == MeasureReset || action == Pad || action == Heralded;
    if (target.inverted && !records) return "cannot invert a target with '!'";
    if (target.is_bit() && instruction.feedback[1 - place % 2] == '.')
        return "cannot take a bit in this place; only the Z side of CX, CY, CZ, XCZ and YCZ can";
    return action == Pad && target.value > 1 ? "takes only 0 and 1" : nullptr;
}

class StimParser {
   public:
    StimParser(std::string_view text, int& line) : in_(text), line_(line) {}

    ParsedStim run() {
        line_ = 1;
        for (in_.skip_blanks(); !in_.done(); in_.skip_blanks()) {
            if (in_.at_line_end()) next_line();
            else if (in_.accept("}")) close_block();
            else read_statement();
        }
        if (!blocks_.empty()) {
            line_ = program_.statements[blocks_.back().statement].line;
            refuse("this REPEAT has no closing '}'");
        }
        return std::move(program_);
    }

   private:
    struct OpenRepeat {
        std::size_t statement;
        std::uint64_t outer_rounds;
    };

    void next_line() {
        in_.next_line();
        ++line_;
    }

    void read_statement() {
        name_ = in_.name();
        if (name_.empty()) in_.unexpected("an instruction");
        const StimInstruction* instruction = find_instruction(name_);
        if (!instruction && is_leakage_instruction(name_))
            refuse(quote(name_) + " is not supported: leakage and loss need more levels than a qubit has");
        if (!instruction) refuse("unknown instruction " + quote(name_));
        if (program_.statements.size() >= kMaxKeptItems) refuse_over(kMaxKeptItems, "instructions");
        StimStatement statement{.instruction = instruction,
                                .line = line_,
                                .first_target = static_cast<std::uint32_t>(program_.targets.size()),
                                .first_argument = static_cast<std::uint32_t>(program_.arguments.size())};
        std::optional<TaggedGate> tagged;
        if (in_.accept("[")) {
            const std::string_view tag = in_.until(']');
            in_.expect("]");
            tagged = read_tag(*instruction, tag);
        }
        read_arguments(statement);
        if (tagged) {
            statement.instruction = tagged->instruction;
            statement.argument_count = tagged->angles.size();
            program_.arguments.insert(program_.arguments.end(), tagged->angles.begin(), tagged->angles.end());
        }
        if (instruction->action == Repeat) open_block(statement);
        else read_targets(statement);
        statement.chained = instruction->action == ElseCorrelated && in_chain_;
        in_chain_ = instruction->action == Correlated || statement.chained;
        // Counted before anything is unrolled, so that a loop that is too long costs nothing.
        steps_ += rounds_ * (1 + statement.target_count + statement.rounds);
        if (steps_ > kMaxSteps) refuse_over(kMaxSteps, "instructions and targets after unrolling");
        if (statement.rounds) rounds_ *= statement.rounds;
        program_.statements.push_back(statement);
    }

    void read_arguments(StimStatement& statement) {
        const StimInstruction& instruction = *statement.instruction;
        separated_ = in_.skip_blanks();
        if (in_.accept("(")) {
            read_argument_list(statement);
            separated_ = true;
        }
        const auto arguments = program_.arguments_of(statement);
        if (std::ssize(arguments) < instruction.fewest || std::ssize(arguments) > instruction.most)
            refuse(quote(name_) + " takes " + (instruction.fewest < instruction.most ? "at most " : "") +
                   counted(instruction.most, "argument") + ", not " + std::to_string(arguments.size()));
        if (instruction.arguments != Arguments::Numbers) check_probabilities(arguments, instruction.arguments);
        if (instruction.action != Observable) return;
        const double number = observable_number(arguments);
        if (number < 0 || number != std::floor(number)) refuse("an observable's number must be whole and not negative");
        if (number >= kMaxQubits) refuse_over(kMaxQubits, "observables");
        program_.observables = std::max(program_.observables, static_cast<int>(number) + 1);
    }

    // An argument that is left blank is 0 in Stim and absent in Clifft. Stim's meaning holds where it has one.
    void read_argument_list(StimStatement& statement) {
        written_.clear();
        do {
            if (program_.arguments.size() + written_.size() >= kMaxGates) refuse_over(kMaxGates, "arguments");
            in_.skip_blanks();
            if (in_.peek() == ',' || in_.peek() == ')') written_.emplace_back();
            else written_.emplace_back(in_.number());
            in_.skip_blanks();
        } while (in_.accept(","));
        if (!in_.accept(")")) in_.unexpected("',' or ')'");
        const StimInstruction& instruction = *statement.instruction;
        for (const std::optional<double> argument : written_) {
            if (!argument && (std::ssize(written_) > instruction.most || in_dialect(instruction))) continue;
            program_.arguments.push_back(argument.value_or(0));
            ++statement.argument_count;
        }
    }

    void check_probabilities(std::span<const double> probabilities, Arguments kind) const {
        double total = 0;
        for (const double probability : probabilities) {
            if (probability < 0 || probability > 1) refuse("a probability of " + quote(name_) + " is not from 0 to 1");
            total += probability;
        }
        if (kind == Arguments::DisjointProbabilities && total > kLargestTotal)
            refuse("the probabilities of " + quote(name_) + " add up to more than 1");
    }

    void read_targets(StimStatement& statement) {
        const StimInstruction& instruction = *statement.instruction;
        for (skip_separators(instruction); !in_.at_line_end(); ++statement.target_count) {
            if (!separated_) in_.unexpected("a space");
            Target target = read_target();
            if (const char* cause = objection(instruction, target, statement.target_count))
                refuse(quote(name_) + " " + cause);
            separated_ = false;
            skip_separators(instruction);
            if (target.is_pauli()) target.continues = accept_join(instruction);
            if (!target.is_bit() && instruction.action != Pad)
                program_.qubits = std::max<int>(program_.qubits, target.value + 1);
            if (program_.targets.size() >= kMaxOperands) refuse_over(kMaxOperands, "targets");
            program_.targets.push_back(target);
        }
        if (instruction.width > 1) check_groups(program_.targets_of(statement), instruction.width);
    }

    // The Paulis of a correlated error are one product, so its stars mean no more than spaces.
    void skip_separators(const StimInstruction& instruction) {
        if (in_.skip_blanks()) separated_ = true;
        if (!is_correlated(instruction.action)) return;
        while (in_.accept("*") || in_.skip_blanks()) separated_ = true;
    }

    // Whether another factor of the same product follows. Clifft lets X0Y1 stand for X0*Y1.
    bool accept_join(const StimInstruction& instruction) {
        const bool adjoins =
            !separated_ && takes_products(instruction.action) && (in_.at_letter() || in_.peek() == '!');
        if (!adjoins && !in_.accept("*")) return false;
        in_.skip_blanks();
        if (in_.at_line_end()) in_.unexpected("a Pauli after '*'");
        separated_ = true;
        return true;
    }

    Target read_target() {
        const bool inverted = in_.accept("!");
        if (!inverted && in_.accept("rec[-")) return read_bit(TargetKind::Record);
        if (!inverted && in_.accept("sweep[")) return read_bit(TargetKind::Sweep);
        const TargetKind kind = in_.accept("X") || in_.accept("x")   ? TargetKind::X
                                : in_.accept("Y") || in_.accept("y") ? TargetKind::Y
                                : in_.accept("Z") || in_.accept("z") ? TargetKind::Z
                                                                     : TargetKind::Qubit;
        const std::uint64_t qubit = in_.whole_number("a target such as 5, X5 or rec[-1]");
        if (qubit >= kMaxQubits) refuse_over(kMaxQubits, "qubits");
        return {static_cast<std::uint32_t>(qubit), kind, inverted, false};
    }

    Target read_bit(TargetKind kind) {
        const std::uint64_t index = in_.whole_number("a whole number");
        in_.expect("]");
        if (index > kMaxIndex) refuse_over(kMaxIndex, "for a number in rec[] or sweep[]");
        if (kind == TargetKind::Record && !index) refuse("rec[-0] names no measurement; the latest is rec[-1]");
        return {static_cast<std::uint32_t>(index), kind, false, false};
    }

    void check_groups(std::span<const Target> targets, std::size_t width) const {
        if (targets.size() % width)
            refuse(quote(name_) + " takes its targets in groups of " + std::to_string(width) + ", but has " +
                   std::to_string(targets.size()));
        for (std::size_t at = 0; at < targets.size(); ++at)
            for (std::size_t before = at - at % width; before < at; ++before)
                if (targets[before].value == targets[at].value && targets[before].kind == targets[at].kind)
                    refuse(quote(name_) + " is given the same target twice");
    }

    void open_block(StimStatement& statement) {
        in_.skip_blanks();
        const std::uint64_t rounds = in_.whole_number("the number of repetitions");
        // Clifft lets the brace stand on a later line.
        for (in_.skip_blanks(); in_.at_line_end() && !in_.done(); in_.skip_blanks()) next_line();
        const int brace_line = std::exchange(line_, statement.line);
        in_.expect("{");
        if (!rounds) refuse("REPEAT needs at least one repetition");
        if (std::ssize(blocks_) >= kMaxSyntaxDepth) refuse_over(kMaxSyntaxDepth, "levels of nesting");
        statement.rounds = std::min<std::uint64_t>(rounds, kMaxSteps + 1);
        blocks_.push_back({program_.statements.size(), rounds_});
        line_ = brace_line;
    }

    void close_block() {
        if (blocks_.empty()) refuse("this '}' closes no REPEAT");
        program_.statements[blocks_.back().statement].end = program_.statements.size();
        rounds_ = blocks_.back().outer_rounds;
        blocks_.pop_back();
        in_chain_ = false;
    }

    Cursor in_;
    int& line_;
    ParsedStim program_;
    std::vector<OpenRepeat> blocks_;
    std::string_view name_;                       // of the statement being read, as it is spelt
    std::vector<std::optional<double>> written_;  // its arguments, with the blank ones
    std::uint64_t rounds_ = 1, steps_ = 0;
    bool separated_ = false, in_chain_ = false;
};

}  // namespace

ParsedStim parse(std::string_view text, int& line) { return StimParser(text, line).run(); }

}  // namespace zx::reader::stim
