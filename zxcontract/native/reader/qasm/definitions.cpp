// Definitions of gates and subroutines.
#include "reader/qasm/dialects.hpp"
#include "reader/qasm/parser.hpp"

namespace zx::reader {
namespace {

// The standard gate that a definition may be spelling out.
const StandardGate* find_namesake(const GateDefinition& gate) {
    const StandardGate* standard = find_standard_gate(gate.name);
    if (!standard) standard = find_standard_gate(without_variant_number(gate.name));
    if (!standard || standard->parameters != std::ssize(gate.parameters)) return nullptr;
    return standard->qubits == kAnyNumber || standard->qubits == std::ssize(gate.qubits) ? standard : nullptr;
}

bool reads_variable(const PostfixTerm& term) { return term.variable && !term.variable->is_const; }

// Only a gate without branches, roots or jumps in its parameters can be judged by a few trial angles.
bool is_analytic(const GateDefinition& gate, std::span<const PostfixTerm> terms, const ParsedQasm& program) {
    using enum PostfixTerm::Kind;
    for (const PostfixTerm& term : terms) {
        const auto kind = term.kind;
        if (reads_variable(term) && term.variable->scope == 0) return false;
        const bool is_rational = kind == Binary && term.op <= Operator::RealDivide;
        if (kind != Literal && kind != Load && kind != Negate && !is_rational) return false;
    }
    for (const Statement& statement : gate.body) {
        if (statement.kind != Statement::Kind::Call || (statement.gate && !statement.gate->is_analytic)) return false;
        for (auto index = statement.modifiers.begin; index < statement.modifiers.end; ++index)
            if (program.modifiers[index].kind == Modifier::Kind::Pow) return false;
    }
    return true;
}

}  // namespace

void QasmParser::parse_gate_definition(bool is_opaque) {
    require_top_level(lexer_.token.text);
    lexer_.advance();
    Symbol& symbol = lexer_.expect_name();
    if (symbol.gate || symbol.subroutine) refuse("the gate " + quote(symbol.name) + " is already defined");
    keep_item();
    GateDefinition& gate = program_.gates.emplace_back();
    gate.name = symbol.name;
    gate.is_opaque = is_opaque;

    const std::size_t mark = open_scope(), first_term = program_.terms.size();
    if (lexer_.accept('(')) {
        while (!lexer_.at(')')) {
            // The first drafts of OpenQASM 3 wrote `angle[32]: theta`.
            if (lexer_.keyword() == Keyword::Angle && lexer_.next_kind() == '[') {
                expressions_.accept_type();
                lexer_.accept(':');
            }
            gate.parameters.push_back(&declare(lexer_.expect_name(), {Type::Float}));
            if (!lexer_.accept(',')) break;
        }
        lexer_.expect(')');
    }
    while (lexer_.at(kName)) {
        gate.qubits.push_back(&declare(lexer_.expect_name(), {Type::Qubits}));
        gate.qubits.back()->wires = {0, 1, true, {}};
        if (!lexer_.accept(',')) break;
    }
    if (is_opaque) {
        lexer_.expect(';');
    } else {
        if (!lexer_.at('{')) lexer_.unexpected("'{'");
        expressions_.in_gate = true;
        parse_body(gate.body);
        expressions_.in_gate = false;
    }
    close_scope(mark);

    gate.least_calls = std::max(1.0, least_calls(gate.body));
    const std::span terms(program_.terms.begin() + first_term, program_.terms.end());
    gate.reads_parameters = std::ranges::any_of(terms, reads_variable);
    gate.is_analytic = is_analytic(gate, terms, program_);
    if (gate.is_analytic && !gate.qubits.empty()) gate.namesake = find_namesake(gate);
    // Exporters declare delays, and older versions of Qiskit some standard gates, as opaque.
    if (is_opaque && (is_idle(gate.name) || (gate.namesake && symbol.standard))) return;
    is_quantinuum_ |= is_opaque && gate.name == "U1q";  // hqslib1.inc, pasted in
    interpreter_.learn_phase_of_u(gate);
    symbol.gate = &gate;
}

void QasmParser::parse_subroutine() {
    require_top_level("def");
    assume_version_3();
    lexer_.advance();
    Symbol& symbol = lexer_.expect_name();
    if (symbol.gate || symbol.subroutine) refuse(quote(symbol.name) + " is already defined");
    keep_item();
    Subroutine& subroutine = program_.subroutines.emplace_back();
    subroutine.name = symbol.name;
    symbol.subroutine = &subroutine;
    subroutine_ = &subroutine;

    const std::size_t mark = open_scope();
    lexer_.expect('(');
    while (!lexer_.at(')')) {
        subroutine.parameters.push_back(&parse_parameter());
        if (!lexer_.accept(',')) break;
    }
    lexer_.expect(')');
    if (lexer_.accept(pair('-', '>'))) {
        const auto type = expressions_.accept_type();
        if (!type) lexer_.unexpected("int, uint, float, angle, bool or bit");
        subroutine.result = &program_.variables.emplace_back();
        static_cast<NumberType&>(*subroutine.result) = *type;
        subroutine.result->name = symbol.name;
        subroutine.result->scope = scope_;
    }
    if (!lexer_.at('{')) lexer_.unexpected("'{'");
    parse_body(subroutine.body);
    close_scope(mark);
    subroutine.assigned = assigned_since(0);
    subroutine.is_complete = true;
    subroutine_ = nullptr;
}

Variable& QasmParser::parse_parameter() {
    if (const auto type = expressions_.accept_type()) return declare(lexer_.expect_name(), *type);
    if (const std::string_view access = lexer_.token.text;
        access == "readonly" || access == "const" || access == "mutable") {
        lexer_.advance();
        std::vector<int> shape;
        bool is_sized;
        const NumberType type = parse_array_type(shape, is_sized);
        Variable& array = declare(lexer_.expect_name(), type);
        array.shape = std::move(shape);
        array.is_sized = is_sized;
        array.is_readonly = access != "mutable";
        return array;
    }
    const Keyword keyword = lexer_.keyword();
    if (keyword != Keyword::Qubit && keyword != Keyword::Qreg && keyword != Keyword::Creg)
        lexer_.unexpected("the type of a parameter");
    lexer_.advance();
    auto size = accept_size();
    Symbol& symbol = lexer_.expect_name();
    if (!size) size = accept_size();
    if (size > kMaxQubits) refuse_over(kMaxQubits, "qubits");
    const auto count = static_cast<int>(size.value_or(1));
    if (count == 0) refuse("the parameter " + quote(symbol.name) + " is empty");
    if (keyword == Keyword::Creg) return declare(symbol, {Type::Bits, count});
    Variable& qubits = declare(symbol, {Type::Qubits});
    qubits.wires = {0, count, !size, {}};
    return qubits;
}

}  // namespace zx::reader
