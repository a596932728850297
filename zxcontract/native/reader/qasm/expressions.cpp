#include "reader/qasm/expressions.hpp"

namespace zx::reader {
namespace {

using Kind = PostfixTerm::Kind;

struct Infix {
    int precedence;  // 0 for a token that is no operator
    Operator op;
};

Infix infix(int token) {
    using enum Operator;
    switch (token) {
        case pair('|', '|'): return {1, Or};
        case pair('&', '&'): return {2, And};
        case '|': return {3, BitOr};
        case '^': return {4, BitXor};
        case '&': return {5, BitAnd};
        case pair('=', '='): return {6, Equal};
        case pair('!', '='): return {6, NotEqual};
        case '<': return {7, Less};
        case '>': return {7, Greater};
        case pair('<', '='): return {7, LessEqual};
        case pair('>', '='): return {7, GreaterEqual};
        case pair('<', '<'): return {8, ShiftLeft};
        case pair('>', '>'): return {8, ShiftRight};
        case '+': return {9, Add};
        case '-': return {9, Subtract};
        case '*': return {10, Multiply};
        case '/': return {10, Divide};
        case '%': return {10, Modulo};
        default: return {0, Add};
    }
}

constexpr std::pair<std::string_view, double> kConstants[] = {
    {"pi", kPi}, {"π", kPi}, {"tau", 2 * kPi}, {"τ", 2 * kPi}, {"euler", std::numbers::e}, {"ℇ", std::numbers::e},
};

constexpr Function kFunctions[] = {
    {"sin", "sin", ::sin},      {"cos", "cos", ::cos},       {"tan", "tan", ::tan},          {"asin", "asin", ::asin},
    {"acos", "acos", ::acos},   {"atan", "atan", ::atan},    {"arcsin", "asin", ::asin},     {"arccos", "acos", ::acos},
    {"arctan", "atan", ::atan}, {"exp", "exp", ::exp},       {"ln", "log", ::log},           {"log", "log", ::log},
    {"sqrt", "sqrt", ::sqrt},   {"floor", "floor", ::floor}, {"ceiling", "ceiling", ::ceil}, {"abs", "abs", ::fabs},
};

constexpr std::pair<std::string_view, Operator> kFunctionsOfTwo[] = {
    {"pow", Operator::Power},
    {"mod", Operator::Modulo},
    {"rotl", Operator::RotateLeft},
    {"rotr", Operator::RotateRight},
};

}  // namespace

std::optional<Operator> update_operator(int token) {
    if ((token & 0xff) != '=') return {};
    if (token >> 8 == pair('*', '*')) return Operator::Power;
    const auto [precedence, op] = infix(token >> 8);
    return precedence > 0 && op < Operator::Less ? std::optional(op) : std::nullopt;
}

void ExpressionParser::push(PostfixTerm term) {
    if (program_.terms.size() >= kMaxKeptItems) refuse_over(kMaxKeptItems, "terms in definitions and loops");
    program_.terms.push_back(std::move(term));
}

Expression ExpressionParser::parse(Use use) {
    const auto begin = end_of(program_.terms);
    const Use outer = std::exchange(use_, use);
    parse_binary(1);
    use_ = outer;
    return {begin, end_of(program_.terms)};
}

PoolRange ExpressionParser::parse_list(Use use, char close) {
    std::vector<Expression> items;
    while (!lexer_.at(close)) {
        items.push_back(parse(use));
        if (!lexer_.accept(',')) break;
    }
    lexer_.expect(close);
    return append(program_.expressions, items);
}

std::int64_t ExpressionParser::parse_constant() {
    const Expression expression = parse(Use::Integer);
    for (const PostfixTerm& term : program_.terms_of(expression))
        if (!term.is_constant())
            refuse("a size must be constant" +
                   (term.variable ? ", and " + quote(term.variable->name) + " is not declared const" : ""));
    const std::int64_t value = evaluator_.integer(expression);
    program_.terms.resize(expression.begin);
    return value;
}

std::optional<NumberType> ExpressionParser::accept_type() {
    Type type;
    switch (lexer_.keyword()) {
        case Keyword::Int: type = Type::Int; break;
        case Keyword::Uint: type = Type::Uint; break;
        case Keyword::Float: type = Type::Float; break;
        case Keyword::Angle: type = Type::Angle; break;
        case Keyword::Bool: type = Type::Bool; break;
        case Keyword::Bit: type = Type::Bits; break;
        default: return {};
    }
    lexer_.advance();
    if (type == Type::Bool || !lexer_.accept('[')) return NumberType{type == Type::Bits ? Type::Bool : type, 0};
    const std::int64_t width = parse_constant();
    if (width < 1) refuse("the width of a type must be positive");
    const std::int64_t widest = type == Type::Bits ? kMaxQubits : type == Type::Angle ? kMaxAngleBits : kMaxIntegerBits;
    if (width > widest) refuse_over(widest, "bits in this type");
    lexer_.expect(']');
    return NumberType{type, static_cast<int>(width)};
}

QasmOperand ExpressionParser::parse_reference() {
    const Symbol& symbol = lexer_.expect_name();
    if (!symbol.variable) refuse("the register " + quote(symbol.name) + " is not declared");
    std::vector<Subscript> selections;
    while (lexer_.accept('[')) {
        do selections.push_back(parse_selection());
        while (symbol.variable->is_array() && lexer_.accept(','));
        lexer_.expect(']');
    }
    return {symbol.variable, 0, append(program_.selections, selections)};
}

// Reads what lies between the square brackets.
Subscript ExpressionParser::parse_selection() {
    if (lexer_.accept('{')) {
        const PoolRange items = parse_list(Use::Integer, '}');
        if (items.empty()) refuse("a set of indices is empty");
        return {Subscript::Kind::Set, items};
    }
    const Expression first = lexer_.at(':') ? Expression{} : parse(Use::Integer);
    if (!lexer_.accept(':')) return {Subscript::Kind::Index, append(program_.expressions, std::array{first})};
    const auto parse_part = [&] { return lexer_.at(':') || lexer_.at(']') ? Expression{} : parse(Use::Integer); };
    Expression step, last = parse_part();
    if (lexer_.accept(':')) step = std::exchange(last, parse_part());
    return {Subscript::Kind::Slice, append(program_.expressions, std::array{first, step, last})};
}

void ExpressionParser::parse_binary(int least_precedence) {
    const auto left_begin = end_of(program_.terms);
    parse_unary();
    for (;;) {
        const Infix next = infix(lexer_.token.kind);
        if (next.precedence < least_precedence) return;
        lexer_.advance();
        const auto right_begin = end_of(program_.terms);
        const bool is_logical = next.op == Operator::And || next.op == Operator::Or;
        if (is_logical) push({Kind::Logical, next.op});
        parse_binary(next.precedence + 1);
        if (is_logical) program_.terms[right_begin].end = end_of(program_.terms);
        else push({Kind::Binary, next.op == Operator::Divide ? division(left_begin, right_begin) : next.op});
    }
}

Operator ExpressionParser::division(std::uint32_t left_begin, std::uint32_t right_begin) {
    if (program_.version != 3 && use_ != Use::Logic) return Operator::RealDivide;
    if (use_ == Use::Integer || use_ == Use::Logic) return Operator::Divide;
    const auto& terms = program_.terms;
    for (std::size_t index = terms.size(); index-- > left_begin;) {
        const PostfixTerm& term = terms[index];
        if (term.variable || !term.is_constant() || (term.kind == Kind::Literal && term.value.type == Type::Float))
            return Operator::Divide;
    }
    if (use_ == Use::Fraction) return Operator::RealDivide;

    const Value left = evaluator_.value({left_begin, right_begin}),
                right = evaluator_.value({right_begin, end_of(terms)});
    ValueArithmetic& arithmetic = evaluator_.arithmetic;
    const auto is_integer = [](const Value& value) { return value.type != Type::Float && value.type != Type::Angle; };
    if (is_integer(left) && is_integer(right) && arithmetic.truth(right) &&
        arithmetic.truth(arithmetic.combined(Operator::Modulo, left, right)))
        refuse(
            "a quotient of integers such as 1/2 is ambiguous here, because OpenQASM 3 rounds it to an integer; "
            "write 1.0/2 for the fraction or int(1/2) for the integer");
    return Operator::Divide;
}

void ExpressionParser::parse_unary() {
    const Nested nested(depth_, kMaxSyntaxDepth);
    const int first = lexer_.token.kind;
    if (first == '-' || first == '+' || first == '!' || first == '~') {
        lexer_.advance();
        parse_unary();
        if (first != '+') push({first == '-' ? Kind::Negate : first == '!' ? Kind::Not : Kind::Complement});
        return;
    }
    const bool is_decimal = (first == kInteger || first == kReal) && lexer_.token.text[0] != '0';
    parse_primary();
    while (lexer_.accept('[')) {
        parse_holder({Kind::Index}, [&] {
            return std::vector<Argument>{
                {{}, {nullptr, 0, append(program_.selections, std::array{parse_selection()})}}};
        });
        lexer_.expect(']');
    }
    if (lexer_.accept(pair('*', '*')) || (program_.version != 3 && use_ != Use::Logic && lexer_.accept('^'))) {
        parse_unary();
        push({Kind::Binary, Operator::Power});
    } else if (lexer_.at('^') && is_decimal && (use_ == Use::Real || use_ == Use::Fraction)) {
        refuse("'^' is exclusive or in OpenQASM 3; write '**' for a power, or int(a ^ b) for exclusive or");
    }
}

void ExpressionParser::parse_primary() {
    if (lexer_.at(kInteger) || lexer_.at(kReal)) {
        parse_number();
    } else if (lexer_.at(kName)) {
        parse_name();
    } else if (lexer_.at(kString)) {
        const std::string_view text = lexer_.token.text;
        push({.kind = Kind::Literal, .value = evaluator_.arithmetic.bit_string(text.substr(1, text.size() - 2))});
        lexer_.advance();
    } else if (lexer_.accept('(')) {
        parse_binary(1);
        lexer_.expect(')');
    } else {
        lexer_.unexpected("a number, a name or '('");
    }
}

void ExpressionParser::parse_number() {
    const double number = lexer_.token.number;
    push({.kind = Kind::Literal,
          .value = lexer_.at(kReal)  ? Value(Angle(number))
                   : number < 0x1p52 ? Value(static_cast<std::int64_t>(number), {})
                                     : evaluator_.arithmetic.literal(lexer_.token.text)});
    lexer_.advance();
}

void ExpressionParser::parse_name() {
    const Symbol& symbol = *lexer_.token.symbol;
    if (symbol.variable) return parse_variable(*symbol.variable);
    if (symbol.subroutine) return parse_call(false);
    if (const auto cast = accept_type()) {
        lexer_.expect('(');
        parse(use_for(cast->type));
        lexer_.expect(')');
        return push({.kind = Kind::Cast, .value = {0, *cast}});
    }
    lexer_.advance();
    for (const auto& [name, number] : kConstants)
        if (name == symbol.name) return push({.kind = Kind::Literal, .value = Angle(number)});
    if (symbol.name == "true" || symbol.name == "false")
        return push({.kind = Kind::Literal, .value = {symbol.name == "true", {Type::Bool}}});
    if (symbol.keyword == Keyword::Measure) {
        if (in_gate) refuse("'measure' is not allowed in a gate definition");
        return parse_holder({Kind::Measure}, [&] { return std::vector<Argument>{{{}, parse_qubits_()}}; });
    }
    if (!lexer_.accept('(')) refuse(quote(symbol.name) + " is not declared, or is an unbound parameter");
    parse_function(symbol.name);
    lexer_.expect(')');
}

void ExpressionParser::parse_variable(Variable& variable) {
    if (variable.type == Type::Qubits || variable.type == Type::Timing)
        refuse(quote(variable.name) + " is not a number");
    if (variable.type == Type::Register || variable.is_array() || lexer_.next_kind() == '[')
        return parse_holder({.kind = Kind::Select, .variable = &variable},
                            [&] { return std::vector<Argument>{{{}, parse_reference()}}; });
    lexer_.advance();
    push({.kind = Kind::Load, .variable = &variable});
}

void ExpressionParser::parse_holder(PostfixTerm term, const std::function<std::vector<Argument>()>& parse_arguments) {
    const auto index = end_of(program_.terms);
    push(std::move(term));
    const PoolRange arguments = append(program_.arguments, parse_arguments());
    program_.terms[index].arguments = arguments;
    program_.terms[index].end = end_of(program_.terms);
}

void ExpressionParser::parse_function(std::string_view name) {
    for (const auto& [spelling, op] : kFunctionsOfTwo) {
        if (spelling != name) continue;
        parse_binary(1);
        lexer_.expect(',');
        parse_binary(1);
        return push({Kind::Binary, op});
    }
    if (name == "popcount") {
        parse(Use::Integer);
        return push({Kind::Popcount});
    }
    if (name == "sizeof") {
        Variable* array = lexer_.at(kName) ? lexer_.token.symbol->variable : nullptr;
        if (!array || !array->is_array()) lexer_.unexpected("an array");
        return parse_holder({.kind = Kind::Size, .variable = array->scope > 0 ? array : nullptr}, [&] {
            const QasmOperand reference = parse_reference();
            return std::vector<Argument>{{lexer_.accept(',') ? parse(Use::Integer) : Expression{}, reference}};
        });
    }
    const Function* function = std::ranges::find(kFunctions, name, &Function::spelling);
    if (function == std::end(kFunctions)) refuse("the function " + quote(name) + " is not supported");
    parse(function->formula == "asin" || function->formula == "acos" ? Use::Fraction : Use::Real);
    push({.kind = Kind::Function, .function = function});
}

Expression ExpressionParser::parse_call_statement() {
    const auto begin = end_of(program_.terms);
    parse_call(true);
    return {begin, end_of(program_.terms)};
}

void ExpressionParser::parse_call(bool is_statement) {
    const Subroutine& subroutine = *lexer_.expect_name().subroutine;
    const auto& parameters = subroutine.parameters;
    const std::string name = "the subroutine " + quote(subroutine.name);
    if (in_gate) refuse(name + " cannot be called in a gate definition");
    if (!subroutine.is_complete) refuse(name + " calls itself, and recursion is not supported");
    if (!is_statement && !subroutine.result) refuse(name + " returns no value");
    assigned.insert(assigned.end(), subroutine.assigned.begin(), subroutine.assigned.end());
    if (assigned.size() > kMaxKeptItems) refuse_over(kMaxKeptItems, "statements and operands in definitions and loops");
    parse_holder({.kind = Kind::Call, .subroutine = &subroutine}, [&] {
        std::vector<Argument> arguments;
        const auto wrong_count = [&] { refuse(name + " takes " + counted(parameters.size(), "argument")); };
        const auto parse_until = [&](char close) {
            while (!lexer_.at(close)) {
                if (arguments.size() == parameters.size()) wrong_count();
                arguments.push_back(parse_argument(*parameters[arguments.size()]));
                if (!lexer_.accept(',')) break;
            }
        };
        if (!is_statement || lexer_.at('(')) {
            lexer_.expect('(');
            parse_until(')');
            lexer_.expect(')');
        }
        if (is_statement && (lexer_.at(kName) || lexer_.at(kPhysicalQubit)) && arguments.size() < parameters.size())
            parse_until(';');
        if (arguments.size() != parameters.size()) wrong_count();
        return arguments;
    });
}

Argument ExpressionParser::parse_argument(const Variable& parameter) {
    if (parameter.type == Type::Qubits) return {{}, parse_qubits_()};
    if (!parameter.is_array()) return {parse(use_for(parameter.type)), {}};
    const QasmOperand array = parse_reference();
    if (!array.variable->is_array() || array.variable->type != parameter.type ||
        array.variable->width != parameter.width)
        refuse(quote(array.variable->name) + " is not an array of the type of " + quote(parameter.name));
    if (parameter.is_readonly) return {{}, array};
    if (array.variable->is_readonly) refuse(quote(array.variable->name) + " cannot be assigned to");
    assigned.push_back(array.variable);
    return {{}, array};
}

}  // namespace zx::reader
