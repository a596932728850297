// Writes primitive operations, drops those that do nothing, and gathers the global phase.
#pragma once

#include <functional>
#include <utility>

#include "reader/builder/tape.hpp"
#include "reader/formulas/angles.hpp"

namespace zx::reader {

// What the reader asks of Python.
struct Hooks {
    // The principal power of a circuit on qubits 0 to qubits - 1, found from its matrix.
    std::function<Tape(const Tape&, int qubits, double exponent)> dense_power;
    // Throws if the user has interrupted.
    std::function<void()> poll;
};

class Emitter {
   public:
    explicit Emitter(Hooks hooks) : hooks(std::move(hooks)) {}

    const Hooks hooks;
    Tape tape;
    Formulas formulas;

    void emit(Primitive operation) {
        if (operation.kind == Op::Phase || operation.kind == Op::Parity) {
            if (!std::isfinite(operation.angle) || !std::isfinite(operation.unknown.scale))
                refuse("an angle is not a finite number");
            if (operation.qubits.empty() && !in_block()) return global_phase_.add(operation.whole_angle());
            operation.angle = tidied(operation.angle);
            if (operation.angle == 0 && !operation.unknown) return;
        }
        tape.push(operation);
    }

    void h(Qubit qubit, Role role = Role::Core) { tape.push({Op::H, {&qubit, 1}, 0, role}); }
    void flip(Qubits qubits, Role role = Role::Core) { tape.push({Op::Not, qubits, 0, role}); }
    void x(Qubit qubit, Role role = Role::Core) { flip({&qubit, 1}, role); }
    void cx(Qubit control, Qubit target, Role role = Role::Core) { flip(std::array{control, target}, role); }
    void swap(Qubits pair) { tape.push({Op::Swap, pair, 0, Role::Core}); }
    void phase(Qubits qubits, Angle angle) { emit({Op::Phase, qubits, angle.number, Role::Core, angle.unknown}); }
    void p(Qubit qubit, Angle angle, Role role = Role::Core) {
        emit({Op::Phase, {&qubit, 1}, angle.number, role, angle.unknown});
    }
    void global_phase(Angle angle) { phase({}, angle); }
    void parity(Qubits qubits, Angle angle) {
        emit({qubits.size() == 1 ? Op::Phase : Op::Parity, qubits, angle.number, Role::Core, angle.unknown});
    }

    // A block is the end of the tape that modifiers will rewrite. Its global phases stay on the tape until it closes.
    void open_block() { block_starts_.push_back(tape.size()); }
    bool in_block() const { return !block_starts_.empty(); }
    Qubits block_operands() const { return Qubits(tape.operands).subspan(tape.offsets[block_starts_.back()]); }
    void close_block() {
        if (block_starts_.size() > 1) return block_starts_.pop_back();
        const Tape& block = take_block();
        block_starts_.pop_back();
        for (std::size_t index = 0; index < block.size(); ++index) emit(block[index]);
    }

    // Moves the innermost block off the tape. The result lasts until the next call.
    Tape& take_block() {
        const std::size_t start = block_starts_.back();
        spend(tape.size() - start + tape.operands.size() - tape.offsets[start]);
        taken_.truncate(0);
        for (std::size_t index = start; index < tape.size(); ++index) taken_.push(tape[index]);
        tape.truncate(start);
        return taken_;
    }

    // Counts work that may leave nothing on the tape, so that every input ends.
    void spend(std::size_t steps) {
        steps_ += steps;
        if (steps_ < next_poll_) return;
        if (steps_ > kMaxSteps) refuse_over(kMaxSteps, "steps (loop iterations, gate calls and arithmetic)");
        next_poll_ = steps_ + kStepsPerPoll;
        hooks.poll();
    }

    Tape finish() {
        for (const double part : global_phase_.parts())
            if (part != 0) tape.push({Op::Phase, {}, part, Role::Core});
        for (const Angle& part : global_phase_.unknowns()) tape.push({Op::Phase, {}, 0, Role::Core, part.unknown});
        global_phase_ = {};
        tape.formulas = std::exchange(formulas, {});
        return std::exchange(tape, {});
    }

   private:
    static constexpr std::size_t kStepsPerPoll = 1 << 18;
    AngleSum global_phase_;
    std::vector<std::size_t> block_starts_;
    Tape taken_;
    std::size_t steps_ = 0, next_poll_ = kStepsPerPoll;
};

}  // namespace zx::reader
