#include "reader/evaluator.hpp"

namespace zx::reader {
namespace {

using Kind = Term::Kind;

Value truth(bool holds) { return {holds ? 1.0 : 0.0, true}; }

std::int64_t bits_of(Value value) {
    if (!value.is_integer || std::abs(value.number) > 0x1p53)
        refuse("bitwise operators need integers of up to 53 bits (in OpenQASM 3 a power is written '**')");
    return static_cast<std::int64_t>(value.number);
}

Value shifted(Value value, Value distance, int direction) {
    constexpr std::int64_t kPastEveryDouble = 2000;
    if (bits_of(distance) < 0) refuse("a shift is negative");
    const auto places = static_cast<int>(std::min(bits_of(distance), kPastEveryDouble));
    return {std::floor(std::ldexp(static_cast<double>(bits_of(value)), direction * places)), true};
}

Value combined(Kind kind, Value left, Value right) {
    const double a = left.number, b = right.number;
    const bool integers = left.is_integer && right.is_integer;
    if (b == 0 && (kind == Kind::Divide || kind == Kind::RealDivide || kind == Kind::Modulo))
        refuse("division by zero");
    switch (kind) {
        case Kind::Add: return {integers ? a + b : settled_sum(a, b), integers};
        case Kind::Subtract: return {integers ? a - b : settled_sum(a, -b), integers};
        case Kind::Multiply: return {a * b, integers};
        case Kind::Divide: return {integers ? std::trunc(a / b) : a / b, integers};
        case Kind::RealDivide: return {a / b, false};
        case Kind::Modulo: return {std::fmod(a, b), integers};
        case Kind::Power: return {std::pow(a, b), integers && b >= 0};
        case Kind::ShiftLeft: return shifted(left, right, 1);
        case Kind::ShiftRight: return shifted(left, right, -1);
        case Kind::BitAnd: return {static_cast<double>(bits_of(left) & bits_of(right)), true};
        case Kind::BitOr: return {static_cast<double>(bits_of(left) | bits_of(right)), true};
        case Kind::BitXor: return {static_cast<double>(bits_of(left) ^ bits_of(right)), true};
        case Kind::Less: return truth(a < b);
        case Kind::LessEqual: return truth(a <= b);
        case Kind::Greater: return truth(a > b);
        case Kind::GreaterEqual: return truth(a >= b);
        case Kind::Equal: return truth(a == b);
        case Kind::NotEqual: return truth(a != b);
        case Kind::And: return truth(a != 0 && b != 0);
        default: return truth(a != 0 || b != 0);
    }
}

// An angle lies in [0, 2 pi), on a grid of 2^width points.
double as_angle(double number, int width) {
    constexpr int kDoubleBits = 53;
    number = principal(number);
    if (number < 0) number += 2 * kPi;
    if (width == 0 || width >= kDoubleBits) return number;
    const double points = std::ldexp(1.0, width);
    return std::fmod(std::nearbyint(number / (2 * kPi) * points), points) / points * (2 * kPi);
}

}  // namespace

Value converted(Value value, Type type, int width) {
    if (type == Type::Bool) return truth(value.number != 0);
    if (type == Type::Angle) return {as_angle(value.number, width), false};
    if (type == Type::Float) {
        if (width != 32) return {value.number, false};
        if (std::abs(value.number) > std::numeric_limits<float>::max()) refuse("a value does not fit float[32]");
        return {static_cast<float>(value.number), false};
    }
    const double whole = std::trunc(value.number);
    const double bound = std::ldexp(1.0, (width ? width : 64) - (type == Type::Int));
    if (whole >= bound || whole < (type == Type::Int ? -bound : 0)) refuse("a value does not fit its integer type");
    return {whole, true};
}

Value Evaluator::computed(Expression expression) {
    out_.spend(expression.size());
    stack_.clear();
    for (auto index = expression.begin; index < expression.end; ++index) {
        const Term& term = program_.terms[index];
        switch (term.kind) {
            case Kind::Literal: stack_.push_back(term.value); break;
            case Kind::Load:
                if (!term.variable->has_value) refuse(quote(term.variable->name) + " has no value");
                stack_.push_back(term.variable->value);
                break;
            case Kind::Function: stack_.back() = {term.function(stack_.back().number), false}; break;
            case Kind::Cast:
                stack_.back() = converted(stack_.back(), term.type, static_cast<int>(term.value.number));
                break;
            case Kind::Negate: stack_.back().number = -stack_.back().number; break;
            case Kind::Not: stack_.back() = truth(stack_.back().number == 0); break;
            default:
                const Value right = stack_.back();
                stack_.pop_back();
                stack_.back() = combined(term.kind, stack_.back(), right);
        }
        if (!std::isfinite(stack_.back().number)) refuse("an expression is not a finite real number");
    }
    return stack_.back();
}

}  // namespace zx::reader
