// Parses classical expressions into the program's postfix terms.
#pragma once

#include "reader/evaluator.hpp"
#include "reader/lexer.hpp"

namespace zx::reader {

// What an expression is for, which decides what 1/2 means in OpenQASM 3. The specification makes it 0, yet its own
// examples write pow(1/2) and arccos(3/5) for the real quotient.
enum class Use {
    Integer,   // 0
    Exponent,  // 0.5
    Real,      // refused as ambiguous
};

struct NumberType {
    Type type;
    int width;
};

class ExpressionParser {
   public:
    ExpressionParser(Lexer& lexer, Program& program, Evaluator& evaluator, int& depth)
        : lexer_(lexer), program_(program), evaluator_(evaluator), depth_(depth) {}

    Expression parse(Use use);
    // The right side of `variable op= ...`, as the whole new value.
    Expression parse_update(const Variable& variable, int mark, Use use);
    // An integer that must be known as it is parsed: a size or a width.
    std::int64_t parse_constant();
    // int, uint, float, angle or bool, with its width.
    std::optional<NumberType> accept_type();

   private:
    void parse_binary(int least_precedence);
    void parse_unary();
    void parse_primary();
    void parse_name();
    void parse_function(std::string_view name);
    Term::Kind division(std::size_t left_begin, std::size_t right_begin);
    void push(const Term& term);

    Lexer& lexer_;
    Program& program_;
    Evaluator& evaluator_;
    int& depth_;
    Use use_ = Use::Real;
};

}  // namespace zx::reader
