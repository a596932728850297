// An operation on integers is done exactly, and its result is then wrapped into its type.
#include <bit>

#include "reader/qasm/values.hpp"

namespace zx::reader {
namespace {

using enum Operator;

bool is_comparison(Operator op) { return op >= Less && op <= NotEqual; }
bool is_bitwise(Operator op) { return op >= BitAnd && op <= BitXor; }
bool is_division(Operator op) { return op >= Divide && op <= Modulo; }

Value compared(Operator op, auto a, auto b) {
    const bool holds[] = {(a < b), (a <= b), (a > b), (a >= b), (a == b), (a != b)};
    return {holds[static_cast<int>(op) - static_cast<int>(Less)], {Type::Bool}};
}

int length_of(Integer whole) {
    const auto size = static_cast<unsigned __int128>(whole < 0 ? -whole : whole);
    const auto high = static_cast<std::uint64_t>(size >> 64);
    return static_cast<int>(high ? 64 + std::bit_width(high) : std::bit_width(static_cast<std::uint64_t>(size)));
}

bool fits(const Value& value, NumberType type) {
    const int bits_besides_sign = type.type == Type::Int ? type.width - 1 : type.width;
    return !value.parts && value.whole >= 0 && length_of(value.whole) <= bits_besides_sign;
}

// The wider type, and of two as wide the unsigned one, as in C. A type without a width ranks as 64 bits.
NumberType common_type(Operator op, const Value& a, const Value& b) {
    if (is_bitwise(op) && a.type == Type::Bool && b.type == Type::Bool) return a;
    if (a.width < b.width || (a.width == b.width && a.type == Type::Int && b.type != Type::Int))
        return common_type(op, b, a);
    const bool takes_width = is_bitwise(op) && (b.type == Type::Bool || fits(b, a));
    if (a.width == 0 || (b.width == 0 && a.width < kMachineBits && !takes_width)) return {};
    return {a.type == Type::Bits && !is_bitwise(op) ? Type::Uint : a.type, a.width};
}

}  // namespace

Value ValueArithmetic::combined(Operator op, const Value& a, const Value& b) {
    if (op >= ShiftLeft && op <= RotateRight) return moved(op, a, b);
    if (op != RealDivide && (a.type == Type::Angle || b.type == Type::Angle)) return on_angles(op, a, b);
    if (op == RealDivide || a.type == Type::Float || b.type == Type::Float) return on_reals(op, a, b);
    if (op == Power) return power(a, b, a.width ? common_type(op, a, b) : NumberType{});
    return on_integers(op, a, b, common_type(op, a, b));
}

Value ValueArithmetic::on_integers(Operator op, const Value& a, const Value& b, NumberType type) {
    if (is_division(op) && b.parts) {
        const Value divisor = known(b);
        return divisor.parts ? on_words(op, word(a), word(divisor), type) : on_integers(op, a, divisor, type);
    }
    if (is_division(op) && b.whole == 0) refuse("division by zero");
    if (a.parts || b.parts) return op <= Subtract ? sum_of_words(op, a, b, type) : on_words(op, word(a), word(b), type);
    const Integer x = a.whole, y = b.whole;
    switch (op) {
        case Add: return integer(x + y, type);
        case Subtract: return integer(x - y, type);
        case Multiply:
            if (length_of(x) + length_of(y) > kIntegerBits && (type.width == 0 || type.width > kIntegerBits))
                return on_words(op, word(a), word(b), type);
            return integer(static_cast<Integer>(static_cast<unsigned __int128>(x) * y), type);
        case Divide: return integer(x / y, type);
        case Modulo: return integer(x % y, type);
        case BitAnd: return integer(x & y, type);
        case BitOr: return integer(x | y, type);
        case BitXor: return integer(x ^ y, type);
        default: return compared(op, x, y);
    }
}

Value ValueArithmetic::sum_of_words(Operator op, const Value& a, const Value& b, NumberType type) {
    std::optional<Bounds> bounds;
    if (const auto x = bounds_of(a), y = bounds_of(b); x && y)
        bounds =
            op == Add ? Bounds{x->least + y->least, x->most + y->most} : Bounds{x->least - y->most, x->most - y->least};
    return bounded(op == Add ? sum(logic_, word(a), word(b)) : difference(logic_, word(a), word(b)), bounds, type);
}

Value ValueArithmetic::on_words(Operator op, const SignalWord& a, const SignalWord& b, NumberType type) {
    switch (op) {
        case Multiply: return integer(product(logic_, a, b), type);
        case Divide: return integer(divided(logic_, a, b).first, type);
        case Modulo: return integer(divided(logic_, a, b).second, type);
        case BitAnd: return integer(bitwise(logic_, &SignalGraph::both, a, b), type);
        case BitOr: return integer(bitwise(logic_, &SignalGraph::either, a, b), type);
        case BitXor: return integer(bitwise(logic_, &SignalGraph::differ, a, b), type);
        case Less: return boolean(difference(logic_, a, b).back());
        case GreaterEqual: return boolean(negated(difference(logic_, a, b).back()));
        case Greater: return boolean(difference(logic_, b, a).back());
        case LessEqual: return boolean(negated(difference(logic_, b, a).back()));
        case Equal: return boolean(negated(is_nonzero(logic_, bitwise(logic_, &SignalGraph::differ, a, b))));
        default: return boolean(is_nonzero(logic_, bitwise(logic_, &SignalGraph::differ, a, b)));
    }
}

Value ValueArithmetic::power(const Value& base, const Value& exponent, NumberType type) {
    Integer count = whole(exponent);
    if (count < 0) return on_reals(Power, as_real(base), as_real(exponent));
    if (!base.parts && base.whole == 2) return moved(ShiftLeft, integer(1, type), integer(count));
    Value result = integer(1, type);
    for (Value square = base; count > 0; count >>= 1) {
        logic_.spend(1);
        if (count & 1) result = on_integers(Multiply, result, square, type);
        if (count > 1) square = on_integers(Multiply, square, square, type);
    }
    return result;
}

// Shifts and rotations keep the type of their left side.
Value ValueArithmetic::moved(Operator op, const Value& value, const Value& distance) {
    const NumberType type = value.type == Type::Bool ? NumberType{} : NumberType(value);
    const Integer count = whole(distance);
    if (op == RotateLeft || op == RotateRight) {
        SignalWord bits = pattern(value);
        if (type.width == 0) refuse("'rotl' and 'rotr' need a value with a declared width");
        const auto first = static_cast<int>((op == RotateRight ? count : -count) % type.width);
        std::ranges::rotate(bits, bits.begin() + (first + type.width) % type.width);
        return integer(std::move(bits), type);
    }
    if (count < 0) refuse("a shift is negative");
    const auto places = static_cast<int>(std::min<Integer>(count, (type.width ? type.width : kMaxIntegerBits) + 1));
    if (value.type == Type::Float || value.parts || length_of(value.whole) + places > kIntegerBits)
        return integer(shifted(word(value), op == ShiftLeft ? places : -places), type);
    return integer(op == ShiftLeft ? value.whole << places : value.whole >> places, type);
}

// What the specification leaves undefined for an angle[n] is done on real numbers.
Value ValueArithmetic::on_angles(Operator op, const Value& a, const Value& b) {
    const Value &angle = a.type == Type::Angle ? a : b, &other = a.type == Type::Angle ? b : a;
    if (other.type == Type::Angle && op != Multiply && op != Power) {
        const int width = std::max(a.width, b.width);
        return on_integers(op, resized_angle(a, width), resized_angle(b, width),
                           {op == Divide ? Type::Uint : Type::Angle, width});
    }
    if (op == Equal || op == NotEqual) return on_integers(op, angle, to_angle(other, angle.width), {});
    const bool scales = op == Multiply || (op == Divide && a.type == Type::Angle);
    if (other.type != Type::Float && other.type != Type::Angle && (scales || is_bitwise(op)))
        return on_integers(op, a, b, angle);
    return on_reals(op, a, b);
}

Value ValueArithmetic::on_reals(Operator op, const Value& a, const Value& b) {
    if (a.type != Type::Float) return on_reals(op, as_real(a), b);
    if (b.type != Type::Float) return on_reals(op, a, as_real(b));
    if (is_bitwise(op)) refuse("bitwise operators need integers (in OpenQASM 3 a power is written '**')");
    if (is_comparison(op)) return compared(op, number(a), number(b));
    if (a.parts || b.parts) return on_measured_reals(op, a, b);
    if (a.real.unknown || b.real.unknown) {
        constexpr std::string_view kMarks[] = {"+", "-", "*", "/", "/", "%", "**"};
        return formulas_.apply(kMarks[static_cast<int>(op)], a.real, b.real);
    }
    const double x = a.real.number, y = b.real.number;
    if (is_division(op) && y == 0) refuse("division by zero");
    double result;
    switch (op) {
        case Add: result = settled_sum(x, y); break;
        case Subtract: result = settled_sum(x, -y); break;
        case Multiply: result = x * y; break;
        case Modulo: result = std::fmod(x, y); break;
        case Power: result = std::pow(x, y); break;
        default: result = x / y;
    }
    if (!std::isfinite(result)) refuse("an expression is not a finite real number");
    return Angle(result);
}

// Sums and multiples stay linear in the measured bits. All else needs their values.
Value ValueArithmetic::on_measured_reals(Operator op, const Value& a, const Value& b) {
    Terms terms = a.parts ? a.parts->terms : Terms{};
    if (op == Add || op == Subtract) {
        if (b.parts)
            for (const auto& [signal, size] : b.parts->terms) terms.emplace_back(signal, op == Add ? size : -size);
    } else if (op == Multiply && !a.parts) {
        return on_measured_reals(op, b, a);
    } else if (op <= RealDivide && !b.parts && !b.real.unknown) {
        for (auto& [signal, size] : terms) size = on_reals(op, Angle(size), b).real.number;
    } else {
        const Value left = known(a);
        return on_reals(op, left, known(b));
    }
    return real(on_reals(op, a.real, b.real).real, std::move(terms));
}

Value ValueArithmetic::negative(const Value& value) {
    if (value.type == Type::Float) return value.parts ? on_reals(Multiply, value, Angle(-1)) : Value(-value.real);
    const Value zero = integer(0);
    return on_integers(Subtract, zero, value,
                       value.type == Type::Angle ? NumberType(value) : common_type(Subtract, zero, value));
}

Value ValueArithmetic::complement(const Value& value) {
    if (value.type == Type::Bool) return boolean(negated(truth(value)));
    const bool is_machine_uint = value.type == Type::Uint && value.width == 0;
    return integer(inverted(word(value)), {value.type, is_machine_uint ? kMachineBits : value.width});
}

Value ValueArithmetic::popcount(const Value& value) {
    SignalWord bits = word(value);
    if (bits.back() == kFalse) bits.pop_back();
    else bits = pattern(value);
    SignalWord count{kFalse};
    for (const Signal bit : bits) count = sum(logic_, count, {kFalse}, bit);
    return integer(wrapped(std::move(count), std::bit_width(bits.size() | 1), false));
}

Value ValueArithmetic::applied(const Function& function, const Value& value) {
    const Angle argument = as_real(known(value)).real;
    return argument.unknown ? formulas_.apply(function.formula, argument) : real(function.value(argument.number), {});
}

}  // namespace zx::reader
