// Parsed OpenQASM. A top-level statement is run and dropped as soon as it is parsed; gate definitions are kept.
//
// Gates cannot recurse, so each variable has at most one live value, and the value is stored in the Variable.
#pragma once

#include <deque>

#include "reader/gates.hpp"
#include "reader/wires.hpp"

namespace zx::reader {

// Integers are held in doubles, which are exact up to 2^53.
struct Value {
    double number = 0;
    bool is_integer = false;
};

enum class Type : std::uint8_t { Int, Uint, Float, Angle, Bool, Qubits, Bits, Timing };

// Qubits or bits: a range, or for an alias a list.
struct Register {
    std::int32_t first = 0, size = 0;
    bool is_single = false;  // not an array, so it is repeated when a gate is broadcast
    std::vector<std::int32_t> listed;

    std::int32_t operator[](std::int64_t index) const {
        return listed.empty() ? first + static_cast<std::int32_t>(index) : listed[index];
    }
};

struct Variable {
    std::string_view name;
    Type type = Type::Float;
    int scope = 0;  // the depth of the block that declares it
    int width = 0;  // in bits; 0 if not given
    bool is_const = false, has_value = false;
    Value value;
    Register wires;
};

// A range in one of the program's pools.
struct Range {
    std::uint32_t begin = 0, end = 0;
    std::size_t size() const { return end - begin; }
    bool empty() const { return begin == end; }
};

// An expression is a range of terms in postfix order.
using Expression = Range;

struct Term {
    enum class Kind : std::uint8_t {
        Literal,
        Load,
        Function,
        Cast,
        Negate,
        Not,
        Add,
        Subtract,
        Multiply,
        Divide,
        RealDivide,
        Modulo,
        Power,
        ShiftLeft,
        ShiftRight,
        BitAnd,
        BitOr,
        BitXor,
        Less,
        LessEqual,
        Greater,
        GreaterEqual,
        Equal,
        NotEqual,
        And,
        Or,
    };
    Kind kind;
    Type type = Type::Float;  // of a cast, whose width is in `value`
    Value value = {};
    const Variable* variable = nullptr;
    double (*function)(double) = nullptr;
};

// What stands in square brackets. A slice has three expressions (start, step, stop), of which any may be empty.
struct Selection {
    enum class Kind : std::uint8_t { All, Index, Slice, Set };
    Kind kind = Kind::All;
    Range items;  // in Program::expressions
};

struct Operand {
    const Variable* variable = nullptr;  // null for a physical qubit
    Qubit physical = 0;
    Selection selection;
};

struct Modifier {
    enum class Kind : std::uint8_t { Ctrl, NegCtrl, Inv, Pow };
    Kind kind;
    Expression argument;
};

struct Gate;

struct Statement {
    enum class Kind : std::uint8_t { Call, Measure, Reset, Barrier, Alias, Assign, For, If };
    Kind kind = Kind::Call;
    Place place;
    const StandardGate* standard = nullptr;  // a call has this or `gate`
    Gate* gate = nullptr;
    Variable* variable = nullptr;  // what an alias, an assignment or a loop sets
    Range arguments;               // a call's parameters, an assigned value or a condition
    Range operands;                // a measurement has its qubits, then perhaps its bits
    Range modifiers;
    Selection values;  // of a loop
    std::vector<Statement> body, otherwise;
};

struct Gate {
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
    std::vector<double> fixed_angles;
};

struct Program {
    int version = 0;  // 0 until a header or the syntax tells
    std::vector<Term> terms;
    std::vector<Expression> expressions;
    std::vector<Operand> operands;
    std::vector<Modifier> modifiers;
    std::deque<Variable> variables;
    std::deque<Gate> gates;
};

inline double least_calls(const std::vector<Statement>& body) {
    double calls = 0;
    for (const Statement& statement : body)
        if (statement.kind == Statement::Kind::Call) calls += statement.gate ? statement.gate->least_calls : 1;
    return calls;
}

}  // namespace zx::reader
