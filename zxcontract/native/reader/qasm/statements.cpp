// The statements that act: gate calls, measurements and assignments, and their operands.
#include "reader/qasm/dialects.hpp"
#include "reader/qasm/parser.hpp"

namespace zx::reader {
namespace {

std::optional<Modifier::Kind> modifier_kind(Keyword keyword) {
    switch (keyword) {
        case Keyword::Ctrl: return Modifier::Kind::Ctrl;
        case Keyword::NegCtrl: return Modifier::Kind::NegCtrl;
        case Keyword::Inv: return Modifier::Kind::Inv;
        case Keyword::Pow: return Modifier::Kind::Pow;
        default: return {};
    }
}

// Whether `name[` can begin a statement that is no assignment.
bool takes_brackets(Keyword keyword) {
    using enum Keyword;
    return keyword == Qubit || keyword == Bit || keyword == Delay || keyword == Box ||
           (keyword >= Int && keyword <= Array);
}

}  // namespace

Statement& QasmParser::start(Statements& into, Statement::Kind kind) {
    keep_item();
    Statement& statement = into.emplace_back();
    statement.kind = kind;
    statement.place = place_;
    return statement;
}

void QasmParser::parse_statement(Statements& into) {
    place_.position = lexer_.token.line;
    if (lexer_.at(kName)) {
        const Symbol& symbol = *lexer_.token.symbol;
        if (symbol.variable) {
            const int next = lexer_.next_kind();
            if (next == '=' || update_operator(next) || (next == '[' && !takes_brackets(symbol.keyword)))
                return parse_assignment(into);
        }
        if (!symbol.subroutine)
            return symbol.gate || built_in(symbol) ? parse_call(into) : parse_keyword_statement(into);
        start(into, Statement::Kind::Evaluate).arguments = single(expressions_.parse_call_statement());
        return lexer_.expect(';');
    }
    if (lexer_.at('{')) return parse_body(into);
    if (lexer_.accept(';')) return;
    if (lexer_.at('@')) return parse_annotation();
    if (!lexer_.at('#') || !lexer_.rest_of_line().starts_with("pragma")) lexer_.unexpected("a statement");
    lexer_.advance();
    if (lexer_.keyword() != Keyword::Pragma) lexer_.unexpected("'pragma'");
    parse_pragma(into);
}

void QasmParser::parse_keyword_statement(Statements& into) {
    const Keyword keyword = lexer_.keyword();
    switch (keyword) {
        case Keyword::Header: return parse_header();
        case Keyword::Include: return parse_include();
        case Keyword::Qreg: return parse_register(Type::Qubits, false, into);
        case Keyword::Creg: return parse_register(Type::Register, false, into);
        case Keyword::Qubit: return parse_register(Type::Qubits, true, into);
        case Keyword::Bit: return subroutine_ ? parse_variable(into) : parse_register(Type::Register, true, into);
        case Keyword::Gate: return parse_gate_definition(false);
        case Keyword::Opaque: return parse_gate_definition(true);
        case Keyword::Let: return parse_alias(into);
        case Keyword::Input: return parse_input();
        case Keyword::Array: return parse_array(into);
        case Keyword::Def: return parse_subroutine();
        case Keyword::Measure: return parse_measure(into, {});
        case Keyword::For: return parse_for(into);
        case Keyword::While: return parse_while(into);
        case Keyword::If: return parse_if(into);
        case Keyword::Switch: return parse_switch(into);
        case Keyword::Break: return parse_jump(Jump::Break, into);
        case Keyword::Continue: return parse_jump(Jump::Continue, into);
        case Keyword::Return: return parse_jump(Jump::Return, into);
        case Keyword::End: return parse_jump(Jump::End, into);
        case Keyword::Const:
        case Keyword::Int:
        case Keyword::Uint:
        case Keyword::Float:
        case Keyword::Angle:
        case Keyword::Bool:
        case Keyword::Timing: return parse_variable(into);
        case Keyword::Output:
            lexer_.advance();
            if (lexer_.keyword() == Keyword::Array) return parse_array(into);
            return lexer_.keyword() == Keyword::Bit ? parse_register(Type::Register, true, into) : parse_variable(into);
        case Keyword::Reset:
        case Keyword::Barrier: {
            if (keyword == Keyword::Reset && expressions_.in_gate)
                refuse("'reset' is not allowed in a gate definition");
            lexer_.advance();
            const auto kind = keyword == Keyword::Reset ? Statement::Kind::Reset : Statement::Kind::Barrier;
            Statement& statement = start(into, kind);
            statement.operands = parse_qubit_operands();
            if (keyword == Keyword::Reset && statement.operands.empty()) refuse("'reset' needs a qubit");
            return;
        }
        case Keyword::Box:
            lexer_.advance();
            if (lexer_.at('[')) skip_brackets('[', ']');
            if (!lexer_.at('{')) lexer_.unexpected("'{'");
            return parse_body(into);
        case Keyword::Pragma: return parse_pragma(into);
        case Keyword::Unsupported: refuse(quote(lexer_.token.text) + " is not supported");
        default:
            if (is_idle(lexer_.token.text)) return parse_idle(into);
            if (!accept_braket_feedback(into)) parse_call(into);
    }
}

bool QasmParser::is_idle(std::string_view name) const {
    return is_idle_instruction(name) || (is_quantinuum_ && is_idle_quantinuum_instruction(name));
}

void QasmParser::parse_idle(Statements& into) {
    lexer_.advance();
    if (lexer_.at('(')) skip_brackets('(', ')');
    else if (lexer_.at('[')) skip_brackets('[', ']');
    start(into, Statement::Kind::Barrier).operands = parse_qubit_operands();
}

// A block in braces or one statement, with a scope of its own.
void QasmParser::parse_body(Statements& into) {
    const Nested nested(depth_, kMaxSyntaxDepth);
    const std::size_t mark = open_scope();
    if (lexer_.accept('{')) {
        while (!lexer_.accept('}')) {
            if (lexer_.at(kEnd)) lexer_.unexpected("'}'");
            parse_statement(into);
        }
    } else {
        parse_statement(into);
    }
    close_scope(mark);
}

void QasmParser::parse_call(Statements& into) {
    Statement& call = start(into, Statement::Kind::Call);
    call.modifiers.begin = end_of(program_.modifiers);
    const Symbol* symbol = &lexer_.expect_name();
    for (; !symbol->gate && !built_in(*symbol); symbol = &lexer_.expect_name()) {
        const auto kind = modifier_kind(symbol->keyword);
        const bool is_assigned = lexer_.at('=') || lexer_.at('[') || update_operator(lexer_.token.kind);
        if (!kind && is_assigned && !symbol->variable) refuse(quote(symbol->name) + " is not declared");
        if (!kind) refuse("unknown gate " + quote(symbol->name));
        parse_modifier(*kind);
    }
    call.modifiers.end = end_of(program_.modifiers);
    if (symbol->subroutine) refuse("the subroutine " + quote(symbol->name) + " cannot take a modifier");
    // Quantinuum's library declares its native gates as opaque.
    const bool is_native = is_quantinuum_ && symbol->quantinuum && symbol->gate && symbol->gate->is_opaque;
    if (symbol->gate && !is_native) call.gate = symbol->gate;
    else call.standard = built_in(*symbol);
    if (lexer_.accept('(')) call.arguments = expressions_.parse_list(Use::Real, ')');
    call.operands = parse_qubit_operands();
}

void QasmParser::parse_modifier(Modifier::Kind kind) {
    assume_version_3();
    keep_item();
    Modifier modifier{kind, {}};
    if (kind == Modifier::Kind::Pow || (kind != Modifier::Kind::Inv && lexer_.at('('))) {
        lexer_.expect('(');
        modifier.argument = expressions_.parse(kind == Modifier::Kind::Pow ? Use::Fraction : Use::Integer);
        lexer_.expect(')');
    }
    lexer_.expect('@');
    program_.modifiers.push_back(modifier);
}

void QasmParser::parse_measure(Statements& into, std::optional<QasmOperand> bits) {
    if (expressions_.in_gate) refuse("'measure' is not allowed in a gate definition");
    lexer_.advance();
    Statement& measurement = start(into, Statement::Kind::Measure);
    const QasmOperand qubits = parse_operand(Type::Qubits);
    if (!bits && lexer_.accept(pair('-', '>'))) bits = parse_target();
    measurement.operands = bits ? append(program_.operands, std::array{qubits, *bits}) : single(qubits);
    lexer_.expect(';');
}

void QasmParser::parse_assignment(Statements& into) {
    const QasmOperand target = parse_target();
    const auto update = update_operator(lexer_.token.kind);
    if (update) lexer_.advance();
    else lexer_.expect('=');
    if (!update && lexer_.keyword() == Keyword::Measure) return parse_measure(into, target);
    Statement& assignment = start(into, Statement::Kind::Assign);
    assignment.update = update;
    assignment.operands = single(target);
    assignment.arguments = single(expressions_.parse(use_for(target.variable->type)));
    lexer_.expect(';');
}

QasmOperand QasmParser::parse_target() {
    keep_item();
    if (!lexer_.at(kName)) lexer_.unexpected("a classical register");
    const QasmOperand target = expressions_.parse_reference();
    Variable& variable = *target.variable;
    if (expressions_.in_gate) refuse(quote(variable.name) + " cannot be assigned to in a gate definition");
    if (variable.type == Type::Qubits) refuse(quote(variable.name) + " is not a classical register");
    if (variable.is_readonly || variable.type == Type::Timing) refuse(quote(variable.name) + " cannot be assigned to");
    expressions_.assigned.push_back(&variable);
    return target;
}

// Gives what lies between them.
std::string_view QasmParser::skip_brackets(char open, char close) {
    const char *begin = lexer_.token.text.data() + 1, *end = begin;
    lexer_.expect(open);
    for (std::size_t unclosed = 1; unclosed > 0; lexer_.advance()) {
        if (lexer_.at(kEnd)) lexer_.unexpected(quote({&close, 1}));
        refuse_skipped_call();
        if (lexer_.at(open)) ++unclosed;
        if (lexer_.at(close)) --unclosed;
        end = lexer_.token.text.data();
    }
    return {begin, end};
}

void QasmParser::refuse_skipped_call() const {
    if (lexer_.at(kName) && lexer_.token.symbol->subroutine)
        refuse("the subroutine " + quote(lexer_.token.text) + " cannot be called in a duration");
}

// Reads up to and including the semicolon.
PoolRange QasmParser::parse_qubit_operands() {
    const auto begin = end_of(program_.operands);
    while (!lexer_.at(';')) {
        program_.operands.push_back(parse_operand(Type::Qubits));
        if (!lexer_.accept(',')) break;
    }
    lexer_.expect(';');
    return {begin, end_of(program_.operands)};
}

QasmOperand QasmParser::parse_operand(Type type) {
    keep_item();
    if (type == Type::Qubits && lexer_.at(kPhysicalQubit)) {
        assume_version_3();
        if (expressions_.in_gate) refuse("a gate definition cannot use physical qubits");
        if (has_declared_qubits_) refuse("declared and physical qubits cannot be mixed");
        has_physical_qubits_ = true;
        const auto qubit = static_cast<Qubit>(std::min<double>(lexer_.token.number, kMaxQubits));
        if (qubit >= wires_.qubits()) wires_.add_qubits(qubit + 1 - wires_.qubits());
        lexer_.advance();
        return {nullptr, qubit, {}};
    }
    const char* wanted = type == Type::Qubits ? "a quantum register" : "a classical register";
    if (!lexer_.at(kName)) lexer_.unexpected(wanted);
    const QasmOperand operand = expressions_.parse_reference();
    const Variable& variable = *operand.variable;
    if (variable.type != type) refuse(quote(variable.name) + " is not " + wanted);
    if (expressions_.in_gate && variable.scope == 0) refuse(quote(variable.name) + " is not an argument of this gate");
    return operand;
}

}  // namespace zx::reader
