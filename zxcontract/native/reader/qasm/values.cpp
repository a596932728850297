#include "reader/qasm/values.hpp"

namespace zx::reader {
namespace {

constexpr int kDoubleBits = 53;
constexpr int kBoundBits = 60;  // so that a sum of two bounds cannot overflow
constexpr double kTurn = 2 * kPi;

SignalWord word_of(Integer whole) {
    SignalWord word;
    for (; whole != 0 && whole != -1; whole >>= 1) word.push_back(static_cast<Signal>(whole & 1));
    word.push_back(whole < 0);
    return word;
}

double within_a_turn(double number) {
    number = principal(number);
    return number < 0 ? number + kTurn : number;
}

double as_half_float(double number) {
    constexpr int kDigits = 11, kLeastExponent = -24;
    const int unit = number == 0 ? 0 : std::max(std::ilogb(number) + 1 - kDigits, kLeastExponent);
    return std::ldexp(std::nearbyint(std::ldexp(number, -unit)), unit);
}

}  // namespace

Value ValueArithmetic::integer(Integer whole, NumberType type) {
    if (type.width > 0 && type.width <= kIntegerBits) {
        const Integer span = Integer{1} << type.width;
        whole &= span - 1;
        return {type.type == Type::Int && whole >= span / 2 ? whole - span : whole, type};
    }
    const Integer top = whole >> kIntegerBits;
    return top == 0 || (top == -1 && type.width == 0) ? Value(whole, type) : integer(word_of(whole), type);
}

Value ValueArithmetic::integer(SignalWord word, NumberType type) {
    constexpr std::size_t kBitsPerStep = 16;
    if (type.width > 0) word = wrapped(std::move(word), type.width, type.type == Type::Int);
    logic_.spend(1 + word.size() / kBitsPerStep);
    trim(word);
    if (word.size() > std::max<std::size_t>(kMaxIntegerBits, type.width) + 1)
        refuse_over(kMaxIntegerBits, "bits in an integer");
    Value value(0, type);
    if (word.size() > kIntegerBits + 1 || !std::ranges::all_of(word, is_constant)) {
        value.parts = std::make_shared<ValueParts>(ValueParts{std::move(word), {}, {}});
        return value;
    }
    value.whole = -word.back();
    for (std::size_t i = word.size() - 1; i-- > 0;) value.whole = 2 * value.whole + word[i];
    return value;
}

// A counter thus has only the bits that it can reach, and not one more for each addition.
Value ValueArithmetic::bounded(SignalWord word, std::optional<Bounds> bounds, NumberType type) {
    if (!bounds) return integer(std::move(word), type);
    const auto is_kept = [&](std::int64_t end) {
        const Value held = integer(end, type);
        return !held.parts && held.whole == end && std::abs(end) < std::int64_t{1} << kBoundBits;
    };
    if (!is_kept(bounds->least) || !is_kept(bounds->most)) return integer(std::move(word), type);
    const std::size_t width = std::max(word_of(bounds->least).size(), word_of(bounds->most).size());
    const bool is_signed = bounds->least < 0;
    Value value = integer(wrapped(std::move(word), is_signed ? width : width - 1, is_signed), type);
    if (value.parts) value.parts = std::make_shared<ValueParts>(ValueParts{value.parts->word, {}, bounds});
    return value;
}

std::optional<Bounds> bounds_of(const Value& value) {
    if (value.parts && value.parts->bounds) return value.parts->bounds;
    const SignalWord word = value.parts ? value.parts->word : word_of(value.whole);
    if (word.size() > kBoundBits) return {};
    // The sign has a negative weight, so it is least when it may be set.
    Bounds bounds{word.back() == kFalse ? 0 : -1, word.back() == kTrue ? -1 : 0};
    for (std::size_t i = word.size() - 1; i-- > 0;) {
        bounds.least = 2 * bounds.least + (word[i] == kTrue ? 1 : 0);
        bounds.most = 2 * bounds.most + (word[i] == kFalse ? 0 : 1);
    }
    return bounds;
}

// The lexer has checked the digits.
Value ValueArithmetic::literal(std::string_view digits) {
    const char prefix = static_cast<char>(digits.size() > 2 && digits[0] == '0' ? digits[1] | 32 : 0);
    const int base = prefix == 'x' ? 16 : prefix == 'o' ? 8 : prefix == 'b' ? 2 : 10;
    constexpr int kLimbBits = 32;
    std::vector<std::uint32_t> limbs;
    for (const char digit : digits.substr(base == 10 ? 0 : 2)) {
        if (digit == '_') continue;
        std::uint64_t carry = digit <= '9' ? digit - '0' : (digit | 32) - 'a' + 10;
        for (std::uint32_t& limb : limbs) {
            carry += std::uint64_t{limb} * base;
            limb = static_cast<std::uint32_t>(carry);
            carry >>= kLimbBits;
        }
        if (carry) limbs.push_back(static_cast<std::uint32_t>(carry));
        if (limbs.size() * kLimbBits > kMaxIntegerBits) refuse_over(kMaxIntegerBits, "bits in an integer");
    }
    SignalWord word(limbs.size() * kLimbBits + 1, kFalse);
    for (std::size_t i = 0; i + 1 < word.size(); ++i) word[i] = limbs[i / kLimbBits] >> i % kLimbBits & 1;
    return integer(std::move(word));
}

Value ValueArithmetic::bit_string(std::string_view digits) {
    if (digits.size() > kMaxQubits) refuse_over(kMaxQubits, "classical bits");
    SignalWord word;
    for (auto digit = digits.rbegin(); digit != digits.rend(); ++digit)
        if (*digit != '_') word.push_back(*digit == '1');
    if (digits.find_first_not_of("01_") != digits.npos) refuse(quote(digits) + " is not a string of bits");
    const auto width = static_cast<int>(word.size());
    word.push_back(kFalse);
    return integer(std::move(word), {Type::Bits, width});
}

Value ValueArithmetic::real(Angle number, Terms terms) {
    logic_.spend(terms.size());
    std::ranges::sort(terms);
    Terms joined;
    for (const auto& [signal, size] : terms) {
        if (!std::isfinite(size)) refuse("an expression is not a finite real number");
        if (signal == kTrue) number.number += size;
        else if (!joined.empty() && joined.back().first == signal) joined.back().second += size;
        else if (signal != kFalse) joined.emplace_back(signal, size);
    }
    std::erase_if(joined, [](const auto& term) { return term.second == 0; });
    formulas_.check(number);
    Value value(number);
    if (!joined.empty()) value.parts = std::make_shared<ValueParts>(ValueParts{{}, std::move(joined), {}});
    return value;
}

SignalWord ValueArithmetic::word(const Value& value) {
    if (value.type == Type::Float)
        refuse("bits can be taken only from integers, bits and angle[n] (in OpenQASM 3 a power is written '**')");
    return value.parts ? value.parts->word : word_of(value.whole);
}

SignalWord ValueArithmetic::pattern(const Value& value) {
    SignalWord bits = word(value);
    bits.resize(value.type == Type::Bool ? 1 : value.width ? value.width : kMachineBits, Signal{bits.back()});
    logic_.spend(bits.size());
    return bits;
}

Signal ValueArithmetic::truth(const Value& value) {
    if (value.type == Type::Float) return number(value) != 0;
    return value.parts ? is_nonzero(logic_, value.parts->word) : value.whole != 0;
}

Value ValueArithmetic::as_real(const Value& value) {
    if (value.type == Type::Float) return value;
    if (value.real.number != 0) return value.real;
    const auto scaled = [&](double count) {
        return value.type == Type::Angle ? std::ldexp(count, -value.width) * kTurn : count;
    };
    if (!value.parts) return Angle(scaled(static_cast<double>(value.whole)));
    SignalWord constant = value.parts->word;
    Terms terms;
    for (int i = 0; i < std::ssize(constant); ++i) {
        if (is_constant(constant[i])) continue;
        const double weight = std::ldexp(i + 1 < std::ssize(constant) ? 1.0 : -1.0, i);
        terms.emplace_back(std::exchange(constant[i], kFalse), scaled(weight));
    }
    trim(constant);
    return real(scaled(to_double(logic_, constant)), std::move(terms));
}

Value ValueArithmetic::known(const Value& value) {
    if (!value.parts) return value;
    if (value.type == Type::Float) {
        Angle total = value.real;
        for (const auto& [signal, size] : value.parts->terms)
            if (logic_.decide(signal)) total.number = settled_sum(total.number, size);
        return real(total, {});
    }
    SignalWord bits = value.parts->word;
    for (Signal& bit : bits)
        if (!is_constant(bit)) bit = logic_.decide(bit);
    return integer(std::move(bits), value);
}

double ValueArithmetic::number(const Value& value) {
    const Angle angle = as_real(known(value)).real;
    if (angle.unknown)
        refuse("a value that must be known depends on the unbound parameter " + formulas_.names_in(angle.unknown.node) +
               "; parameters can only give angles");
    return angle.number;
}

Integer ValueArithmetic::whole(const Value& value) {
    if (value.type == Type::Float || value.type == Type::Angle) {
        const double real = number(value);
        if (real != std::trunc(real)) refuse("expected an integer but found " + std::to_string(real));
        return whole(truncated(real));
    }
    if (!value.parts) return value.whole;
    const Value plain = known(value);
    if (plain.parts) refuse_over(kIntegerBits, "bits in an index, a count or a bound");
    return plain.whole;
}

Value ValueArithmetic::truncated(double number) {
    const int places = std::abs(number) < 1 ? 0 : std::max(std::ilogb(number) - kDoubleBits, 0);
    const auto leading = static_cast<std::int64_t>(std::ldexp(number, -places));
    return places == 0 ? integer(leading) : integer(shifted(word_of(leading), places));
}

Value ValueArithmetic::retyped(const Value& value, NumberType type) {
    return value.parts ? bounded(value.parts->word, value.parts->bounds, type) : integer(value.whole, type);
}

Value ValueArithmetic::converted(const Value& value, NumberType type) {
    switch (type.type) {
        case Type::Bool: return boolean(truth(value));
        case Type::Float: return to_float(value, type.width);
        case Type::Angle: return type.width ? to_angle(value, type.width) : to_real_angle(as_real(value));
        case Type::Bits:
            if (value.type == Type::Float) refuse("a real number cannot become bits");
            if (value.type == Type::Angle && value.width != type.width)
                refuse("an angle of " + counted(value.width, "bit") + " cannot become " + counted(type.width, "bit"));
            return retyped(value, type);
        default: return to_integer(value, type);
    }
}

Value ValueArithmetic::to_float(const Value& value, int width) {
    constexpr double kLargestHalf = 65504;
    const Value exact = as_real(value);
    if ((width != 16 && width != 32) || exact.real.unknown) return exact;
    const double full = number(exact);
    if (std::abs(full) > (width == 32 ? std::numeric_limits<float>::max() : kLargestHalf))
        refuse("a value does not fit float[" + std::to_string(width) + "]");
    return Angle(width == 32 ? static_cast<float>(full) : as_half_float(full));
}

// Integers wrap into a declared width. What has no defined result is refused.
Value ValueArithmetic::to_integer(const Value& value, NumberType type) {
    const bool is_real = value.type == Type::Float || value.type == Type::Angle;
    if (!is_real && type.width > 0) return retyped(value, type);
    const Value exact = is_real ? truncated(number(value)) : value;
    if (exact.parts && !std::ranges::all_of(exact.parts->word, is_constant)) {
        const bool may_wrap = type.type == Type::Uint && exact.parts->word.back() != kFalse;
        return retyped(may_wrap ? retyped(exact, {Type::Uint, kMachineBits}) : exact, type);
    }
    const Value held = retyped(exact, {type.type, type.width ? type.width : kMachineBits});
    if (held.parts || exact.parts ? word(held) != word(exact) : held.whole != exact.whole)
        refuse("a value does not fit its integer type");
    return retyped(exact, type);
}

Value ValueArithmetic::to_real_angle(const Value& value) {
    if (value.real.unknown) {
        const Angle whole_angle = known(value).real;
        return formulas_.apply("-", whole_angle, formulas_.apply("floor", whole_angle / kTurn) * kTurn);
    }
    if (value.parts) {
        double least = value.real.number, most = least;
        for (const auto& [signal, size] : value.parts->terms) {
            if (size < 0) least += size;
            else most += size;
        }
        if (least >= 0 && most < kTurn * (1 - kRounding)) return value;
    }
    return Angle(within_a_turn(number(value)));
}

// An angle[n] lies in [0, 2 pi), on a grid of 2^n points.
Value ValueArithmetic::to_angle(const Value& value, int width) {
    const NumberType type{Type::Angle, width};
    if (value.type == Type::Angle) return resized_angle(value, width);
    if (value.type == Type::Bits) {
        if (value.width != width) refuse(counted(value.width, "bit") + " cannot become an angle of another width");
        return retyped(value, type);
    }
    const Value exact = as_real(value);
    const auto steps = [&](double number) { return std::ldexp(number / kTurn, width); };
    const auto is_on_grid = [&](const auto& term) {
        const double count = steps(term.second);
        return std::abs(count) < 0x1p40 && std::abs(count - std::nearbyint(count)) <= kRounding * std::abs(count);
    };
    if (exact.parts && std::ranges::all_of(exact.parts->terms, is_on_grid)) {
        Value total = to_angle(exact.real, width);
        for (const auto& [signal, size] : exact.parts->terms) {
            const Value term = choice(signal, truncated(std::nearbyint(steps(size))), integer(0));
            total = on_integers(Operator::Add, total, term, type);
        }
        return total;
    }
    const double turn = within_a_turn(number(exact));
    Value angle = retyped(truncated(std::nearbyint(steps(turn))), type);
    if (width >= kDoubleBits) angle.real = turn;
    return angle;
}

// Rounds to the nearest step, and a tie to the even one.
Value ValueArithmetic::resized_angle(const Value& angle, int width) {
    if (width == angle.width) return angle;
    SignalWord bits = word(angle);
    if (const int dropped = angle.width - width; dropped > 0) {
        SignalWord under_half(dropped, kTrue);
        under_half.back() = kFalse;
        bits = sum(logic_, bits, under_half, bit_at(bits, dropped));
    }
    Value resized = integer(shifted(std::move(bits), width - angle.width), {Type::Angle, width});
    if (width >= kDoubleBits) resized.real = angle.real;
    return resized;
}

// A variable that one side leaves without a value takes that of the other.
Value ValueArithmetic::choice(Signal condition, const Value& yes, const Value& no) {
    if (yes.type == Type::None || no.type == Type::None) return yes.type == Type::None ? no : yes;
    if (yes.type != Type::Float) {
        std::optional<Bounds> bounds;
        if (const auto a = bounds_of(yes), b = bounds_of(no); a && b)
            bounds = {std::min(a->least, b->least), std::max(a->most, b->most)};
        return bounded(chosen(logic_, condition, word(yes), word(no)), bounds, yes);
    }
    if (yes.real.unknown != no.real.unknown) refuse("a measurement cannot choose between unbound parameters");
    const Value change = on_reals(Operator::Subtract, yes, no);
    Terms terms = no.parts ? no.parts->terms : Terms{};
    terms.emplace_back(condition, change.real.number);
    if (change.parts)
        for (const auto& [signal, size] : change.parts->terms) terms.emplace_back(logic_.both(condition, signal), size);
    return real(no.real, std::move(terms));
}

}  // namespace zx::reader
