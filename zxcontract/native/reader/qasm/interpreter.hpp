// Runs parsed statements: expands loops, registers and definitions into primitives and events.
//
// interpreter.cpp has measurements and assignments, calls.cpp gates, and control.cpp loops, branches and subroutines.
#pragma once

#include "reader/qasm/evaluator.hpp"

namespace zx::reader {

class Interpreter {
   public:
    Interpreter(const ParsedQasm& program, Memory& memory, QasmEvaluator& evaluator, Emitter& out, Wires& wires)
        : program_(program), memory_(memory), evaluator_(evaluator), out_(out), wires_(wires) {}

    void run_all(std::span<const Statement> statements);
    // A measurement or a call of a subroutine, in an expression.
    Value perform(const PostfixTerm& term);
    void finish();

    // Whether `break`, `continue`, `return` or `end` may have been met.
    bool may_have_jumped() const {
        return std::ranges::any_of(jumps_, [](const auto& jump) { return jump.content != kFalse; });
    }

    // Checks whether a new definition shows that its file has the U of OpenQASM 3.1.
    void learn_phase_of_u(const GateDefinition& gate);
    // Of U(theta, phi, lambda), which there is e^{i theta/2} times Qiskit's.
    bool u_has_phase = false;

    // Where a refusal happened: the statement in the circuit, and the gate definition that it had reached.
    std::optional<SourcePlace> running;
    const GateDefinition* inside = nullptr;
    SourcePlace inside_at;

   private:
    using Values = std::span<const Value>;

    void run(const Statement& statement);
    void run_measure(const Statement& statement);
    Value measured(const Register& qubits);
    void run_fragment(const Statement& statement);
    void run_alias(const Statement& statement);
    void run_initialise(const Statement& statement);
    void run_assign(const Statement& statement);
    void copy_array(const Reference& target, Expression source);
    Value argument(const Statement& statement, std::size_t index = 0) {
        return evaluator_.value(program_.expressions[statement.arguments.begin + index]);
    }

    void run_call(const Statement& call);
    void run_by_terms(const Statement& call, const Value& angle, Qubits qubits);
    void run_modified(const Statement& call, Values angles, Qubits qubits);
    void run_gate(const Statement& call, Values angles, Qubits qubits);
    void run_definition(const GateDefinition& gate, Values angles, Qubits qubits);
    void lower(const StandardGate& gate, Values angles, Qubits qubits);
    void compare_with_namesake(GateDefinition& gate, Values given, Qubits qubits);
    bool acts_as(const GateDefinition& gate, const StandardGate& standard, Values given, Qubits qubits,
                 bool up_to_phase);

    Slot<Signal>& flag(Jump jump) { return jumps_[static_cast<int>(jump)]; }
    void clear(Jump jump);
    Signal has_not_jumped();
    void unless_jumped(const Memory::Action& action);
    void place_at(const Statement& statement) {
        if (inside) inside_at = statement.place;
        else running = statement.place;
    }
    void run_if(const Statement& statement);
    void run_switch(const Statement& statement);
    void run_for(const Statement& loop);
    void run_while(const Statement& loop);
    LoopState carried_by(const Statement& loop);
    Value run_subroutine(const PostfixTerm& call);
    void bind(Variable& parameter, Reference reference);

    // The buffers of one level of calls, reused so that a plain gate allocates nothing.
    struct CallBuffers {
        std::vector<Value> angles, powers;
        std::vector<std::int64_t> control_counts;
        std::vector<Register> operands;
        std::vector<Qubit> qubits;
    };

    const ParsedQasm& program_;
    Memory& memory_;
    QasmEvaluator& evaluator_;
    Emitter& out_;
    Wires& wires_;
    ValueArithmetic& arithmetic_ = memory_.arithmetic;
    FragmentPlacer fragments_{out_, wires_};
    std::array<Slot<Signal>, 4> jumps_;  // by Jump: where it has been met
    std::deque<CallBuffers> buffers_;
    std::vector<Angle> angles_;
    std::optional<SourcePlace> last_bit_assignment_;
    int depth_ = 0, calls_ = 0;
    std::size_t listed_items_ = 0, comparison_work_ = 0;
};

}  // namespace zx::reader
