// The values of classical expressions.
#pragma once

#include "reader/program.hpp"

namespace zx::reader {

// The value as a variable of that type and width holds it.
Value converted(Value value, Type type, int width);

class Evaluator {
   public:
    Evaluator(const Program& program, Emitter& out) : program_(program), out_(out) {}

    // Always finite.
    Value value(Expression expression) {
        const Term& first = program_.terms[expression.begin];
        return expression.size() == 1 && first.kind == Term::Kind::Literal ? first.value : computed(expression);
    }

    // Clamped to a size at which sums cannot overflow, and which is past every limit.
    std::int64_t integer(Expression expression) {
        constexpr double kLargest = 1e18;
        const double number = value(expression).number;
        const auto whole = static_cast<std::int64_t>(std::clamp(number, -kLargest, kLargest));
        if (static_cast<double>(whole) != number && std::abs(number) < kLargest)
            refuse("expected an integer but found " + std::to_string(number));
        return whole;
    }

   private:
    Value computed(Expression expression);

    const Program& program_;
    Emitter& out_;
    std::vector<Value> stack_;
};

}  // namespace zx::reader
