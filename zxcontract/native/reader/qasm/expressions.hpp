// Parses classical expressions into the program's postfix terms.
#pragma once

#include "reader/qasm/evaluator.hpp"
#include "reader/qasm/lexer.hpp"

namespace zx::reader {

// What an expression is for, which decides what 1/2 means in OpenQASM 3. The specification makes it 0, yet its own
// examples write pow(1/2) and arccos(3/5) for the real quotient.
enum class Use {
    Integer,   // 0
    Logic,     // 0, and ^ is exclusive or, even in OpenQASM 2, as Quantinuum extends it
    Fraction,  // 0.5
    Real,      // refused as ambiguous
};

inline Use use_for(Type type) {
    return type == Type::Float || type == Type::Angle ? Use::Real : type == Type::Register ? Use::Logic : Use::Integer;
}

// The operator of an update such as +=.
std::optional<Operator> update_operator(int token);

class ExpressionParser {
   public:
    ExpressionParser(Lexer& lexer, ParsedQasm& program, QasmEvaluator& evaluator, int& depth,
                     std::function<QasmOperand()> parse_qubits)
        : lexer_(lexer), program_(program), evaluator_(evaluator), depth_(depth), parse_qubits_(parse_qubits) {}

    bool in_gate = false;
    std::vector<Variable*> assigned;  // by the top-level statement so far

    Expression parse(Use use);
    PoolRange parse_list(Use use, char close);
    // An integer that must be known as it is parsed: a size or a width.
    std::int64_t parse_constant();
    // int, uint, float, angle, bool or bit, with its width.
    std::optional<NumberType> accept_type();
    // A variable's name and its square brackets.
    QasmOperand parse_reference();
    Subscript parse_selection();
    // A call as a statement, where the qubits may also follow the brackets, as a gate's do.
    Expression parse_call_statement();

   private:
    void parse_binary(int least_precedence);
    void parse_unary();
    void parse_primary();
    void parse_number();
    void parse_name();
    void parse_variable(Variable& variable);
    void parse_function(std::string_view name);
    void parse_call(bool is_statement);
    Argument parse_argument(const Variable& parameter);
    void parse_holder(PostfixTerm term, const std::function<std::vector<Argument>()>& parse_arguments);
    Operator division(std::uint32_t left_begin, std::uint32_t right_begin);
    void push(PostfixTerm term);

    Lexer& lexer_;
    ParsedQasm& program_;
    QasmEvaluator& evaluator_;
    int& depth_;
    const std::function<QasmOperand()> parse_qubits_;
    Use use_ = Use::Real;
};

}  // namespace zx::reader
