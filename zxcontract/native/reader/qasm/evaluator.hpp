// The values of classical expressions, and what operands refer to.
//
// evaluator.cpp has the expressions, and references.cpp the operands.
#pragma once

#include "reader/qasm/syntax.hpp"

namespace zx::reader {

// A variable, or a part of one.
struct Reference {
    Variable* variable;
    Register items;                // qubits, declared bits or elements of an array
    std::vector<int> shape;        // what is left of an array's
    std::optional<Register> bits;  // of a value
};

struct Progression {
    Integer first, step, count;
};

class QasmEvaluator {
   public:
    // `perform` runs a measurement or a subroutine.
    QasmEvaluator(const ParsedQasm& program, Memory& memory, std::function<Value(const PostfixTerm&)> perform)
        : arithmetic(memory.arithmetic), program_(program), memory_(memory), perform_(std::move(perform)) {}

    ValueArithmetic& arithmetic;

    // Always finite.
    Value value(Expression expression) {
        const PostfixTerm& first = program_.terms[expression.begin];
        return expression.size() == 1 && first.kind == PostfixTerm::Kind::Literal ? first.value : computed(expression);
    }
    // Clamped to a size at which sums cannot overflow, and which is past every limit.
    std::int64_t integer(Expression expression);

    Progression progression(const Subscript& slice, std::optional<std::int64_t> register_size);
    // Of qubits or declared bits.
    Register resolve(const QasmOperand& operand);
    Reference refer(const QasmOperand& operand);
    Value load(const Reference& reference);
    void store(const Reference& reference, const Value& value);
    // The value as a whole variable would hold it.
    Value assignable(const Value& value, const Variable& variable);
    // The elements of an array, or the bits of a value.
    std::vector<Value> items_of(const Reference& reference);

   private:
    Value computed(Expression expression);
    Value held(const PostfixTerm& term);
    Value logical(const PostfixTerm& term, const Value& left, Expression right);
    Value indexed(const Value& value, const QasmOperand& index);
    Value picked(const Register& bits, const auto& read_bit);
    Register select(const Register& whole, const Subscript& selection, std::string_view name);
    void narrow_array(Reference& reference, const Subscript& selection);
    Slot<Value>& slot_of(const Reference& reference);
    const Value& content(const Slot<Value>& slot, const Variable& variable) const;
    SignalWord as_bits(const Value& value, const Register& target);

    const ParsedQasm& program_;
    Memory& memory_;
    const std::function<Value(const PostfixTerm&)> perform_;
    std::deque<std::vector<Value>> stacks_;  // by depth, reused so that an expression allocates nothing
    int depth_ = 0;
};

}  // namespace zx::reader
