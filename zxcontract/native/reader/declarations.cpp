// The statements that introduce a name.
#include "reader/parser.hpp"

namespace zx::reader {
namespace {

// The standard gate that a definition may be spelling out. Qiskit numbers its variants: mcx_1, mcphase_1404.
const StandardGate* find_namesake(const Gate& gate) {
    const StandardGate* standard = find_standard_gate(gate.name);
    const std::size_t last_letter = gate.name.find_last_not_of("0123456789");
    if (!standard && gate.name[last_letter] == '_') standard = find_standard_gate(gate.name.substr(0, last_letter));
    if (!standard || standard->parameters != std::ssize(gate.parameters)) return nullptr;
    return standard->qubits == kAnyNumber || standard->qubits == std::ssize(gate.qubits) ? standard : nullptr;
}

bool reads_variable(const Term& term) { return term.variable && !term.variable->is_const; }

// Only a gate without branches, roots or jumps in its parameters can be judged by a few trial angles.
bool is_analytic(const Gate& gate, std::span<const Term> terms, const Program& program) {
    using enum Term::Kind;
    for (const Term& term : terms) {
        const auto kind = term.kind;
        if (reads_variable(term) && term.variable->scope == 0) return false;
        if (kind != Literal && kind != Load && kind != Negate && (kind < Add || kind > RealDivide)) return false;
    }
    for (const Statement& statement : gate.body) {
        if (statement.kind != Statement::Kind::Call || (statement.gate && !statement.gate->is_analytic)) return false;
        for (auto index = statement.modifiers.begin; index < statement.modifiers.end; ++index)
            if (program.modifiers[index].kind == Modifier::Kind::Pow) return false;
    }
    return true;
}

}  // namespace

void Parser::parse_register(Type type, bool size_comes_first, Statements& into) {
    if (type == Type::Qubits || in_gate_) require_top_level(lexer_.token.text);
    if (size_comes_first) assume_version_3();
    lexer_.advance();
    std::optional<std::int64_t> size;
    const auto accept_size = [&] {
        if (size || !lexer_.accept('[')) return;
        size = expressions_.parse_constant();
        if (size < 0) refuse("the size of a register is negative");
        lexer_.expect(']');
    };
    if (size_comes_first) accept_size();
    Symbol& symbol = lexer_.expect_name();
    accept_size();

    const std::int64_t count = size.value_or(1);
    if (type == Type::Qubits && has_physical_qubits_) refuse("declared and physical qubits cannot be mixed");
    has_declared_qubits_ |= type == Type::Qubits;
    const int first = type == Type::Qubits ? wires_.add_qubits(count) : wires_.add_bits(count);
    Variable& variable = declare(symbol, type);
    variable.wires = {first, static_cast<std::int32_t>(count), !size, {}};

    if (type == Type::Bits && lexer_.accept('=')) {
        if (lexer_.keyword() == Keyword::Measure) return parse_measure(into, Operand{&variable, 0, {}});
        // A bit that is never measured into is reported as 0.
        if (lexer_.at(kEnd) || lexer_.token.text.find_first_not_of("\"'0_") != std::string_view::npos)
            refuse("setting the classical bits " + quote(symbol.name) + " is not supported, except by 'measure'");
        lexer_.advance();
    }
    lexer_.expect(';');
}

void Parser::parse_gate_definition(bool is_opaque) {
    require_top_level(lexer_.token.text);
    lexer_.advance();
    Symbol& symbol = lexer_.expect_name();
    if (symbol.gate) refuse("the gate " + quote(symbol.name) + " is already defined");
    keep_item();
    Gate& gate = program_.gates.emplace_back();
    gate.name = symbol.name;
    gate.is_opaque = is_opaque;

    const std::size_t mark = open_scope(), first_term = program_.terms.size();
    if (lexer_.accept('(')) {
        while (!lexer_.at(')')) {
            gate.parameters.push_back(&declare(lexer_.expect_name(), Type::Float));
            gate.parameters.back()->has_value = true;
            if (!lexer_.accept(',')) break;
        }
        lexer_.expect(')');
    }
    while (lexer_.at(kName)) {
        gate.qubits.push_back(&declare(lexer_.expect_name(), Type::Qubits));
        gate.qubits.back()->wires = {0, 1, true, {}};
        if (!lexer_.accept(',')) break;
    }
    if (is_opaque) {
        lexer_.expect(';');
    } else {
        if (!lexer_.at('{')) lexer_.unexpected("'{'");
        in_gate_ = true;
        parse_body(gate.body);
        in_gate_ = false;
    }
    close_scope(mark);

    gate.least_calls = std::max(1.0, least_calls(gate.body));
    const std::span terms(program_.terms.begin() + first_term, program_.terms.end());
    gate.reads_parameters = std::ranges::any_of(terms, reads_variable);
    gate.is_analytic = is_analytic(gate, terms, program_);
    if (gate.is_analytic && !gate.qubits.empty()) gate.namesake = find_namesake(gate);
    // Qiskit declares delay, and older versions some standard gates, as opaque.
    if (is_opaque && (symbol.keyword == Keyword::Delay || (gate.namesake && symbol.standard))) return;
    symbol.gate = &gate;
}

void Parser::parse_variable(Statements& into) {
    assume_version_3();
    const bool is_const = lexer_.keyword() == Keyword::Const;
    if (is_const) lexer_.advance();
    if (lexer_.keyword() == Keyword::Timing) return skip_timing();
    const auto type = expressions_.accept_type();
    if (!type) lexer_.unexpected("int, uint, float, angle or bool");
    Symbol& symbol = lexer_.expect_name();
    Expression value;
    if (is_const || lexer_.at('=')) {
        lexer_.expect('=');
        value = expressions_.parse(type->type == Type::Float || type->type == Type::Angle ? Use::Real : Use::Integer);
    }
    lexer_.expect(';');

    Variable& variable = declare(symbol, type->type);
    variable.width = type->width;
    if (value.empty()) return;
    const bool is_known = std::ranges::none_of(std::span(program_.terms).subspan(value.begin), reads_variable);
    if (is_const && is_known) {
        variable.value = converted(evaluator_.value(value), variable.type, variable.width);
        variable.is_const = variable.has_value = true;
        return;
    }
    Statement& assignment = start(into, Statement::Kind::Assign);
    assignment.variable = &variable;
    assignment.arguments = single(value);
}

void Parser::parse_alias(Statements& into) {
    assume_version_3();
    lexer_.advance();
    Symbol& symbol = lexer_.expect_name();
    lexer_.expect('=');
    const Variable* first = lexer_.at(kName) ? lexer_.token.symbol->variable : nullptr;
    const Type type = first && first->type == Type::Bits ? Type::Bits : Type::Qubits;
    Statement& alias = start(into, Statement::Kind::Alias);
    alias.operands.begin = static_cast<std::uint32_t>(program_.operands.size());
    do program_.operands.push_back(parse_operand(type));
    while (lexer_.accept(pair('+', '+')));
    alias.operands.end = static_cast<std::uint32_t>(program_.operands.size());
    lexer_.expect(';');
    alias.variable = &declare(symbol, type);
}

void Parser::refuse_input() {
    std::string_view name;
    for (; !lexer_.at(';') && !lexer_.at(kEnd); lexer_.advance()) name = lexer_.token.text;
    refuse("the input " + quote(name) + " is an unbound parameter; declare it as a const with a value");
}

// Durations only serve delays and boxes, which do not change the unitary.
void Parser::skip_timing() {
    lexer_.advance();
    declare(lexer_.expect_name(), Type::Timing);
    if (lexer_.accept('=')) {
        // Stopping at a name that starts a line keeps a missing semicolon from swallowing a gate.
        while (!lexer_.at(';') && !lexer_.at(kEnd) && !(lexer_.at(kName) && lexer_.token.line != lexer_.previous_line))
            lexer_.at('(') ? skip_brackets('(', ')') : lexer_.advance();
    }
    lexer_.expect(';');
}

}  // namespace zx::reader
