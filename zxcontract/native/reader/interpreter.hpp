// Runs parsed statements: expands loops, registers and definitions into primitives.
#pragma once

#include "reader/evaluator.hpp"

namespace zx::reader {

class Interpreter {
   public:
    Interpreter(const Program& program, Evaluator& evaluator, Emitter& out, Wires& wires)
        : program_(program), evaluator_(evaluator), out_(out), wires_(wires) {}

    void run(const Statement& statement);

    // Where a refusal happened: the statement in the circuit, and the gate definition that it had reached.
    std::optional<Place> running;
    const Gate* inside = nullptr;
    Place inside_at;

   private:
    struct Progression {
        std::int64_t first, step, count;
    };

    void run_all(const std::vector<Statement>& statements);
    void run_call(const Statement& call);
    void run_modified(const Statement& call, Angles angles, Qubits qubits);
    void run_gate(const Statement& call, Angles angles, Qubits qubits);
    void run_definition(const Gate& gate, Angles angles, Qubits qubits);
    void compare_with_namesake(Gate& gate, Angles given, Qubits qubits);
    void run_measure(const Statement& statement);
    void run_alias(const Statement& statement);
    void run_loop(const Statement& loop);

    Register resolve(const Operand& operand);
    Progression progression(const Selection& slice, std::optional<std::int64_t> register_size);
    std::int64_t control_count(const Modifier& modifier);

    // The buffers of one level of calls, reused so that a plain gate allocates nothing.
    struct CallBuffers {
        std::vector<double> angles;
        std::vector<Register> operands;
        std::vector<Qubit> qubits;
    };

    const Program& program_;
    Evaluator& evaluator_;
    Emitter& out_;
    Wires& wires_;
    std::deque<CallBuffers> buffers_;
    int depth_ = 0;
    std::size_t listed_items_ = 0, comparison_work_ = 0;
};

}  // namespace zx::reader
