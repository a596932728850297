// The values of OpenQASM's classical types, and the operations on them. docs/openqasm.md states the rules.
//
// values.cpp has the conversions, and operators.cpp the rest.
#pragma once

#include <memory>

#include "reader/qasm/words.hpp"

namespace zx::reader {

// Values have the types up to Bits; None marks a variable without one. A Register is a declared `bit` or `creg`.
enum class Type : std::uint8_t { None, Int, Uint, Float, Angle, Bool, Bits, Register, Qubits, Timing };

struct NumberType {
    Type type = Type::Int;
    int width = 0;  // in bits; 0 if not given
};

using Integer = __int128;
// An Integer in a Value has at most this many bits besides its sign, so that a sum cannot overflow.
inline constexpr int kIntegerBits = 125;
inline constexpr int kMachineBits = 64;  // of an int or a uint without a width

struct Bounds {
    std::int64_t least, most;
};

// What plain numbers cannot hold.
struct ValueParts {
    SignalWord word;                               // of an integer that is measured, or too long
    std::vector<std::pair<Signal, double>> terms;  // of a real: each adds its number if its signal is true
    std::optional<Bounds> bounds;                  // of the integer, if more is known than its word shows
};

// A Float is `real`, and so is an angle without a width. All else is an integer, which for an angle counts its steps.
struct Value : NumberType {
    Value() : NumberType{Type::None} {}
    Value(Angle real) : NumberType{Type::Float}, real(real) {}
    Value(Integer whole, NumberType type) : NumberType(type), whole(whole) {}

    Angle real;  // for an angle[n], the number that it was made from if it can hold that exactly
    Integer whole = 0;
    std::shared_ptr<const ValueParts> parts;
};

// Of an integer that is not huge, whatever is measured.
std::optional<Bounds> bounds_of(const Value& value);

enum class Operator : std::uint8_t {
    Add,
    Subtract,
    Multiply,
    Divide,
    RealDivide,
    Modulo,
    Power,
    ShiftLeft,
    ShiftRight,
    RotateLeft,
    RotateRight,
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

struct Function {
    std::string_view spelling, formula;
    double (*value)(double);
};

class ValueArithmetic {
   public:
    ValueArithmetic(SignalGraph& logic, Formulas& formulas) : logic_(logic), formulas_(formulas) {}

    // Both wrap the integer into the type's width, if it has one.
    Value integer(Integer whole, NumberType type = {});
    Value integer(SignalWord word, NumberType type = {});
    Value boolean(Signal signal) { return integer(SignalWord{signal, kFalse}, {Type::Bool}); }
    Value literal(std::string_view digits);
    Value bit_string(std::string_view digits);

    SignalWord word(const Value& value);
    // The bits that an index can pick.
    SignalWord pattern(const Value& value);
    Signal truth(const Value& value);
    Value as_real(const Value& value);
    // The value as a variable of that type holds it.
    Value converted(const Value& value, NumberType type);

    // These three throw Undecided if the value depends on measurements.
    Value known(const Value& value);
    double number(const Value& value);
    Integer whole(const Value& value);

    Value combined(Operator op, const Value& a, const Value& b);
    Value power(const Value& base, const Value& exponent, NumberType type);
    Value negative(const Value& value);
    Value complement(const Value& value);
    Value popcount(const Value& value);
    Value applied(const Function& function, const Value& value);
    Value choice(Signal condition, const Value& yes, const Value& no);

   private:
    using Terms = std::vector<std::pair<Signal, double>>;

    Value real(Angle number, Terms terms);
    Value bounded(SignalWord word, std::optional<Bounds> bounds, NumberType type);
    Value truncated(double number);
    Value to_float(const Value& value, int width);
    Value to_integer(const Value& value, NumberType type);
    Value to_real_angle(const Value& value);
    Value to_angle(const Value& value, int width);
    Value resized_angle(const Value& angle, int width);
    Value retyped(const Value& value, NumberType type);

    Value on_integers(Operator op, const Value& a, const Value& b, NumberType type);
    Value sum_of_words(Operator op, const Value& a, const Value& b, NumberType type);
    Value on_words(Operator op, const SignalWord& a, const SignalWord& b, NumberType type);
    Value on_angles(Operator op, const Value& a, const Value& b);
    Value on_reals(Operator op, const Value& a, const Value& b);
    Value on_measured_reals(Operator op, const Value& a, const Value& b);
    Value moved(Operator op, const Value& value, const Value& distance);

    SignalGraph& logic_;
    Formulas& formulas_;
};

}  // namespace zx::reader
