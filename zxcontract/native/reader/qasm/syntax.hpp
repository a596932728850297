// Parsed OpenQASM. A top-level statement is run and dropped as soon as it is parsed; definitions are kept.
//
// Nothing can recurse, so each variable has at most one live value, and the value is stored in the Variable.
#pragma once

#include <deque>

#include "reader/builder/fragments.hpp"
#include "reader/builder/gates.hpp"
#include "reader/qasm/memory.hpp"

namespace zx::reader {

// Qubits, bits or the elements of an array: a range, or a list.
struct Register {
    std::int32_t first = 0, size = 0;
    bool is_single = false;  // not an array, so it is repeated when a gate is broadcast
    std::vector<std::int32_t> listed;

    std::int32_t operator[](std::int64_t index) const {
        return listed.empty() ? first + static_cast<std::int32_t>(index) : listed[index];
    }
};

// An array has the type of its elements.
struct Variable : NumberType {
    std::string_view name;
    int scope = 0;  // the depth of the block that declares it
    bool is_const = false, is_readonly = false;
    bool is_sized = true;  // false for a parameter that takes any array with its number of dimensions
    Slot<Value> slot;
    Register wires;
    std::vector<int> shape;  // of an array

    bool is_array() const { return !shape.empty(); }
};

// A range in one of the program's pools.
struct PoolRange {
    std::uint32_t begin = 0, end = 0;
    std::size_t size() const { return end - begin; }
    bool empty() const { return begin == end; }
};

inline std::uint32_t end_of(const auto& pool) { return static_cast<std::uint32_t>(pool.size()); }

PoolRange append(auto& pool, const auto& items) {
    pool.insert(pool.end(), items.begin(), items.end());
    return {end_of(pool) - end_of(items), end_of(pool)};
}

// An expression is a range of terms in postfix order.
using Expression = PoolRange;

// What stands in square brackets. A slice has three expressions (start, step, stop), of which any may be empty.
struct Subscript {
    enum class Kind : std::uint8_t { Index, Slice, Set };
    Kind kind = Kind::Index;
    PoolRange items;  // in ParsedQasm::expressions
};

struct QasmOperand {
    Variable* variable = nullptr;  // null for a physical qubit
    Qubit physical = 0;
    PoolRange selections;
};

// Qubits and arrays are passed by reference, and all else by value.
struct Argument {
    Expression value;
    QasmOperand reference;
};

struct Subroutine;

struct PostfixTerm {
    enum class Kind : std::uint8_t {
        Literal,
        Load,
        Function,
        Cast,
        Negate,
        Not,
        Complement,
        Popcount,
        Binary,
        // Each of these comes before the expressions that it holds, and evaluates them itself.
        Logical,  // && or ||, with its right side
        Index,    // picks bits of the value before it
        Select,
        Size,
        Measure,
        Call,
    };
    Kind kind;
    Operator op = {};
    std::uint32_t end = 0;     // of the expressions that it holds
    PoolRange arguments = {};  // of Index, Select, Size, Measure and Call
    Variable* variable = nullptr;
    const reader::Function* function = nullptr;
    const Subroutine* subroutine = nullptr;
    Value value = {};  // of a literal; a cast has its type here

    bool is_constant() const {
        return kind != Kind::Measure && kind != Kind::Call && (!variable || variable->is_const);
    }
};

struct Modifier {
    enum class Kind : std::uint8_t { Ctrl, NegCtrl, Inv, Pow };
    Kind kind;
    Expression argument;
};

enum class Jump : std::uint8_t { Break, Continue, Return, End };

struct GateDefinition;

struct Statement {
    enum class Kind : std::uint8_t {
        Call,
        Measure,
        Reset,
        Barrier,
        Fragment,
        Alias,
        Initialise,
        Assign,
        Evaluate,
        For,
        While,
        If,
        Switch,  // its body has the cases, and `otherwise` the default
        Case,
        Jump,
    };
    Kind kind = Kind::Call;
    reader::Jump jump = {};
    std::optional<Operator> update;              // of an assignment such as +=
    bool has_jumps = false, is_untyped = false;  // of a loop
    SourcePlace place;
    const StandardGate* standard = nullptr;  // a call has this or `gate`
    GateDefinition* gate = nullptr;
    const reader::Fragment* fragment = nullptr;
    Variable* variable = nullptr;  // what an alias, a declaration or a loop sets
    PoolRange arguments;           // a call's parameters, assigned values, a condition or the labels of a case
    PoolRange operands;            // a measurement has its qubits, then perhaps its bits; an assignment has its target
    PoolRange modifiers;
    Subscript values;  // of a loop that has no operand
    std::vector<Statement> body, otherwise;
    std::vector<Variable*> assigned;  // the outer variables that a `while` may change
};

struct GateDefinition {
    std::string_view name;
    std::vector<Variable*> parameters, qubits;
    std::vector<Statement> body;
    bool is_opaque = false, is_analytic = false;
    // The fewest gates that a call expands to, an empty one counting as 1. It lets a hopeless call be refused at once.
    double least_calls = 0;
    // The standard gate of this name, until the first call has compared the two; then only if they are the same.
    const StandardGate* namesake = nullptr;
    bool is_compared = false;
    // Qiskit writes the angles of one call into the body, which then ignores its parameters.
    bool reads_parameters = false;
    std::vector<Value> fixed_angles;
};

struct Subroutine {
    std::string_view name;
    std::vector<Variable*> parameters;
    Variable* result = nullptr;
    std::vector<Statement> body;
    std::vector<Variable*> assigned;  // global variables
    bool is_complete = false;
};

struct ParsedQasm {
    int version = 0;  // 0 until a header or the syntax tells
    std::vector<PostfixTerm> terms;
    std::vector<Expression> expressions;
    std::vector<Subscript> selections;
    std::vector<QasmOperand> operands;
    std::vector<Argument> arguments;
    std::vector<Modifier> modifiers;
    std::deque<Variable> variables;
    std::deque<GateDefinition> gates;
    std::deque<Subroutine> subroutines;

    std::span<const PostfixTerm> terms_of(Expression expression) const {
        return std::span(terms).subspan(expression.begin, expression.size());
    }
    bool is_constant(Expression expression) const {
        return std::ranges::all_of(terms_of(expression), &PostfixTerm::is_constant);
    }
    // The term, if the expression is just one of this kind.
    const PostfixTerm* sole(Expression expression, PostfixTerm::Kind kind) const {
        const PostfixTerm& first = terms[expression.begin];
        return first.kind == kind && first.end == expression.end ? &first : nullptr;
    }
};

inline double least_calls(const std::vector<Statement>& body) {
    double calls = 0;
    for (const Statement& statement : body)
        if (statement.kind == Statement::Kind::Call) calls += statement.gate ? statement.gate->least_calls : 1;
    return calls;
}

}  // namespace zx::reader
