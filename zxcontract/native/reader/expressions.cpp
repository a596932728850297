#include "reader/expressions.hpp"

namespace zx::reader {
namespace {

using Kind = Term::Kind;

struct Operator {
    int precedence;  // 0 for a token that is no operator
    Kind kind;
};

Operator binary_operator(int token) {
    switch (token) {
        case pair('|', '|'): return {1, Kind::Or};
        case pair('&', '&'): return {2, Kind::And};
        case '|': return {3, Kind::BitOr};
        case '^': return {4, Kind::BitXor};
        case '&': return {5, Kind::BitAnd};
        case pair('=', '='): return {6, Kind::Equal};
        case pair('!', '='): return {6, Kind::NotEqual};
        case '<': return {7, Kind::Less};
        case '>': return {7, Kind::Greater};
        case pair('<', '='): return {7, Kind::LessEqual};
        case pair('>', '='): return {7, Kind::GreaterEqual};
        case pair('<', '<'): return {8, Kind::ShiftLeft};
        case pair('>', '>'): return {8, Kind::ShiftRight};
        case '+': return {9, Kind::Add};
        case '-': return {9, Kind::Subtract};
        case '*': return {10, Kind::Multiply};
        case '/': return {10, Kind::Divide};
        case '%': return {10, Kind::Modulo};
        default: return {0, Kind::Literal};
    }
}

constexpr std::pair<std::string_view, Value> kConstants[] = {
    {"pi", {kPi}},       {"π", {kPi}},         {"tau", {2 * kPi}},           {"τ", {2 * kPi}},
    {"true", {1, true}}, {"false", {0, true}}, {"euler", {std::numbers::e}}, {"ℇ", {std::numbers::e}},
};

constexpr std::pair<std::string_view, double (*)(double)> kFunctions[] = {
    {"sin", ::sin},   {"cos", ::cos},     {"tan", ::tan},     {"asin", ::asin},   {"acos", ::acos},
    {"atan", ::atan}, {"arcsin", ::asin}, {"arccos", ::acos}, {"arctan", ::atan}, {"exp", ::exp},
    {"ln", ::log},    {"log", ::log},     {"sqrt", ::sqrt},   {"floor", ::floor}, {"ceiling", ::ceil},
};

}  // namespace

void ExpressionParser::push(const Term& term) {
    if (program_.terms.size() >= kMaxKeptItems) refuse_over(kMaxKeptItems, "terms in definitions and loops");
    program_.terms.push_back(term);
}

Expression ExpressionParser::parse(Use use) {
    const auto begin = static_cast<std::uint32_t>(program_.terms.size());
    const Use outer = std::exchange(use_, use);
    parse_binary(1);
    use_ = outer;
    return {begin, static_cast<std::uint32_t>(program_.terms.size())};
}

Expression ExpressionParser::parse_update(const Variable& variable, int mark, Use use) {
    push({.kind = Kind::Load, .variable = &variable});
    const Expression right = parse(use);
    push({binary_operator(mark).kind});
    return {right.begin - 1, right.end + 1};
}

std::int64_t ExpressionParser::parse_constant() {
    const Expression expression = parse(Use::Integer);
    for (auto index = expression.begin; index < expression.end; ++index)
        if (const Variable* variable = program_.terms[index].variable; variable && !variable->is_const)
            refuse("a size must be constant, and " + quote(variable->name) + " is not declared const");
    const std::int64_t value = evaluator_.integer(expression);
    program_.terms.resize(expression.begin);
    return value;
}

std::optional<NumberType> ExpressionParser::accept_type() {
    constexpr std::int64_t kWidest = 1000;
    Type type;
    switch (lexer_.keyword()) {
        case Keyword::Int: type = Type::Int; break;
        case Keyword::Uint: type = Type::Uint; break;
        case Keyword::Float: type = Type::Float; break;
        case Keyword::Angle: type = Type::Angle; break;
        case Keyword::Bool: type = Type::Bool; break;
        default: return {};
    }
    lexer_.advance();
    if (!lexer_.accept('[')) return NumberType{type, 0};
    const std::int64_t width = parse_constant();
    if (width < 1) refuse("the width of a type must be positive");
    lexer_.expect(']');
    return NumberType{type, static_cast<int>(std::min(width, kWidest))};
}

void ExpressionParser::parse_binary(int least_precedence) {
    const std::size_t left_begin = program_.terms.size();
    parse_unary();
    for (Operator op; (op = binary_operator(lexer_.token.kind)).precedence >= least_precedence;) {
        lexer_.advance();
        const std::size_t right_begin = program_.terms.size();
        parse_binary(op.precedence + 1);
        push({op.kind == Kind::Divide ? division(left_begin, right_begin) : op.kind});
    }
}

Kind ExpressionParser::division(std::size_t left_begin, std::size_t right_begin) {
    if (program_.version != 3) return Kind::RealDivide;
    if (use_ == Use::Integer) return Kind::Divide;
    const auto& terms = program_.terms;
    for (std::size_t index = terms.size(); index-- > left_begin;)
        if (terms[index].variable || (terms[index].kind == Kind::Literal && !terms[index].value.is_integer))
            return Kind::Divide;
    if (use_ == Use::Exponent) return Kind::RealDivide;

    const auto between = [&](std::size_t begin, std::size_t end) {
        return evaluator_.value({static_cast<std::uint32_t>(begin), static_cast<std::uint32_t>(end)});
    };
    const Value left = between(left_begin, right_begin), right = between(right_begin, terms.size());
    if (left.is_integer && right.is_integer && right.number != 0 && std::fmod(left.number, right.number) != 0)
        refuse(
            "a quotient of integers such as 1/2 is ambiguous here, because OpenQASM 3 rounds it to an integer; "
            "write 1.0/2 for the fraction or int(1/2) for the integer");
    return Kind::Divide;
}

void ExpressionParser::parse_unary() {
    const Nested nested(depth_, kMaxSyntaxDepth);
    const int sign = lexer_.token.kind;
    if (sign == '-' || sign == '+' || sign == '!') {
        lexer_.advance();
        parse_unary();
        if (sign != '+') push({sign == '-' ? Kind::Negate : Kind::Not});
        return;
    }
    parse_primary();
    if (lexer_.accept(pair('*', '*')) || (program_.version != 3 && lexer_.accept('^'))) {
        parse_unary();
        push({Kind::Power});
    } else if (lexer_.at('^') && use_ != Use::Integer) {
        refuse("'^' is exclusive or in OpenQASM 3; write '**' for a power");
    }
}

void ExpressionParser::parse_primary() {
    if (lexer_.at(kInteger) || lexer_.at(kReal)) {
        push({.kind = Kind::Literal, .value = {lexer_.token.number, lexer_.at(kInteger)}});
        lexer_.advance();
    } else if (lexer_.at(kName)) {
        parse_name();
    } else if (lexer_.accept('(')) {
        parse_binary(1);
        lexer_.expect(')');
    } else {
        lexer_.unexpected("a number, a name or '('");
    }
}

void ExpressionParser::parse_name() {
    const Symbol& symbol = *lexer_.token.symbol;
    if (const Variable* variable = symbol.variable) {
        lexer_.advance();
        if (variable->type == Type::Bits)
            refuse("classical control is not supported: the bits " + quote(symbol.name) + " are read");
        if (variable->type == Type::Qubits || variable->type == Type::Timing)
            refuse(quote(symbol.name) + " is not a number");
        return push({.kind = Kind::Load, .variable = variable});
    }
    if (const auto cast = accept_type()) {
        lexer_.expect('(');
        parse(cast->type == Type::Float || cast->type == Type::Angle ? Use::Real : Use::Integer);
        lexer_.expect(')');
        return push({Kind::Cast, cast->type, {static_cast<double>(cast->width)}});
    }
    lexer_.advance();
    for (const auto& [name, value] : kConstants)
        if (name == symbol.name) return push({.kind = Kind::Literal, .value = value});
    if (symbol.keyword == Keyword::Measure) refuse("classical control is not supported: 'measure' is used as a value");
    if (!lexer_.accept('(')) refuse(quote(symbol.name) + " is not declared, or is an unbound parameter");
    parse_function(symbol.name);
    lexer_.expect(')');
}

void ExpressionParser::parse_function(std::string_view name) {
    if (name == "pow" || name == "mod") {
        parse_binary(1);
        lexer_.expect(',');
        parse_binary(1);
        return push({name == "pow" ? Kind::Power : Kind::Modulo});
    }
    for (const auto& [spelling, function] : kFunctions) {
        if (spelling != name) continue;
        parse(Use::Real);
        return push({.kind = Kind::Function, .function = function});
    }
    refuse("the function " + quote(name) + " is not supported");
}

}  // namespace zx::reader
