// The statements that act: gate calls, measurements, loops and branches, and their operands.
#include "reader/parser.hpp"

namespace zx::reader {
namespace {

std::uint32_t end_of(const auto& pool) { return static_cast<std::uint32_t>(pool.size()); }

std::optional<Modifier::Kind> modifier_kind(Keyword keyword) {
    switch (keyword) {
        case Keyword::Ctrl: return Modifier::Kind::Ctrl;
        case Keyword::NegCtrl: return Modifier::Kind::NegCtrl;
        case Keyword::Inv: return Modifier::Kind::Inv;
        case Keyword::Pow: return Modifier::Kind::Pow;
        default: return {};
    }
}

// The operator of an update such as +=, or 0.
int update_mark(int token) {
    for (const char mark : std::string_view("+-*/%&|^"))
        if (token == pair(mark, '=')) return mark;
    return 0;
}

}  // namespace

Statement& Parser::start(Statements& into, Statement::Kind kind) {
    keep_item();
    Statement& statement = into.emplace_back();
    statement.kind = kind;
    statement.place = place_;
    return statement;
}

Range Parser::single(Expression expression) {
    program_.expressions.push_back(expression);
    return {end_of(program_.expressions) - 1, end_of(program_.expressions)};
}

void Parser::parse_statement(Statements& into) {
    place_.position = lexer_.token.line;
    if (lexer_.at(kName)) {
        const Symbol& symbol = *lexer_.token.symbol;
        const bool is_gate = symbol.gate || symbol.standard;
        if (symbol.variable) {
            Lexer ahead = lexer_;
            ahead.advance();
            if (ahead.at('=') || update_mark(ahead.token.kind) || (ahead.at('[') && symbol.keyword == Keyword::None))
                return parse_assignment(into);
        }
        return is_gate ? parse_call(into) : parse_keyword_statement(into);
    }
    if (lexer_.at('{')) return parse_body(into);
    if (lexer_.accept(';')) return;
    if (!lexer_.at('@') && !lexer_.at('#')) lexer_.unexpected("a statement");

    // An annotation or a pragma, which runs to the end of its line.
    Lexer ahead = lexer_;
    ahead.advance();
    const bool is_attached = ahead.at(kName) && ahead.token.text.data() == lexer_.token.text.data() + 1;
    if (!is_attached || (lexer_.at('#') && ahead.keyword() != Keyword::Pragma)) lexer_.unexpected("a statement");
    lexer_.skip_line();
    lexer_.advance();
}

void Parser::parse_keyword_statement(Statements& into) {
    const Keyword keyword = lexer_.keyword();
    switch (keyword) {
        case Keyword::Header: return parse_header();
        case Keyword::Include: return parse_include();
        case Keyword::Qreg: return parse_register(Type::Qubits, false, into);
        case Keyword::Creg: return parse_register(Type::Bits, false, into);
        case Keyword::Qubit: return parse_register(Type::Qubits, true, into);
        case Keyword::Bit: return parse_register(Type::Bits, true, into);
        case Keyword::Gate: return parse_gate_definition(false);
        case Keyword::Opaque: return parse_gate_definition(true);
        case Keyword::Let: return parse_alias(into);
        case Keyword::Input: return refuse_input();
        case Keyword::Measure: return parse_measure(into, {});
        case Keyword::For: return parse_loop(into);
        case Keyword::If: return parse_branch(into);
        case Keyword::Const:
        case Keyword::Int:
        case Keyword::Uint:
        case Keyword::Float:
        case Keyword::Angle:
        case Keyword::Bool:
        case Keyword::Timing: return parse_variable(into);
        case Keyword::Output:
            lexer_.advance();
            return lexer_.keyword() == Keyword::Bit ? parse_register(Type::Bits, true, into) : parse_variable(into);
        case Keyword::Reset:
        case Keyword::Barrier:
        case Keyword::Delay: {
            if (keyword == Keyword::Reset && in_gate_) refuse("'reset' is not allowed in a gate definition");
            lexer_.advance();
            if (keyword == Keyword::Delay) lexer_.at('(') ? skip_brackets('(', ')') : skip_brackets('[', ']');
            const auto kind = keyword == Keyword::Reset ? Statement::Kind::Reset : Statement::Kind::Barrier;
            start(into, kind).operands = parse_qubit_operands();
            return;
        }
        case Keyword::Box:
            lexer_.advance();
            if (lexer_.at('[')) skip_brackets('[', ']');
            if (!lexer_.at('{')) lexer_.unexpected("'{'");
            return parse_body(into);
        case Keyword::Pragma: lexer_.skip_line(); return lexer_.advance();
        case Keyword::Unsupported:
            refuse(quote(lexer_.token.text) + " is not supported; only the unitary part of OpenQASM is read");
        default: return parse_call(into);
    }
}

// A block in braces or one statement, with a scope of its own.
void Parser::parse_body(Statements& into) {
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

void Parser::parse_call(Statements& into) {
    Statement& call = start(into, Statement::Kind::Call);
    call.modifiers.begin = end_of(program_.modifiers);
    const Symbol* symbol = &lexer_.expect_name();
    for (; !symbol->gate && !symbol->standard; symbol = &lexer_.expect_name()) {
        const auto kind = modifier_kind(symbol->keyword);
        if (!kind) refuse("unknown gate " + quote(symbol->name));
        parse_modifier(*kind);
    }
    call.modifiers.end = end_of(program_.modifiers);
    call.gate = symbol->gate;
    if (!call.gate) call.standard = symbol->standard;
    if (lexer_.accept('(')) call.arguments = parse_list(Use::Real, ')');
    call.operands = parse_qubit_operands();
}

void Parser::parse_modifier(Modifier::Kind kind) {
    assume_version_3();
    keep_item();
    Modifier modifier{kind, {}};
    if (kind == Modifier::Kind::Pow || (kind != Modifier::Kind::Inv && lexer_.at('('))) {
        lexer_.expect('(');
        modifier.argument = expressions_.parse(kind == Modifier::Kind::Pow ? Use::Exponent : Use::Integer);
        lexer_.expect(')');
    }
    lexer_.expect('@');
    program_.modifiers.push_back(modifier);
}

void Parser::parse_measure(Statements& into, std::optional<Operand> bits) {
    if (in_gate_) refuse("'measure' is not allowed in a gate definition");
    lexer_.advance();
    Statement& measurement = start(into, Statement::Kind::Measure);
    measurement.operands.begin = end_of(program_.operands);
    program_.operands.push_back(parse_operand(Type::Qubits));
    if (!bits && lexer_.accept(pair('-', '>'))) bits = parse_operand(Type::Bits);
    if (bits) program_.operands.push_back(*bits);
    measurement.operands.end = end_of(program_.operands);
    lexer_.expect(';');
}

void Parser::parse_assignment(Statements& into) {
    Variable& variable = *lexer_.token.symbol->variable;
    if (variable.type == Type::Bits) {
        const Operand bits = parse_operand(Type::Bits);
        if (lexer_.accept('=') && lexer_.keyword() == Keyword::Measure) return parse_measure(into, bits);
        refuse("setting the classical bits " + quote(variable.name) + " is not supported, except by 'measure'");
    }
    if (variable.is_const || variable.type == Type::Qubits || variable.type == Type::Timing || in_gate_)
        refuse(quote(variable.name) + " cannot be assigned to" + (in_gate_ ? " in a gate definition" : ""));
    lexer_.advance();
    const int mark = update_mark(lexer_.token.kind);
    mark ? lexer_.advance() : lexer_.expect('=');
    const Use use = variable.type == Type::Float || variable.type == Type::Angle ? Use::Real : Use::Integer;
    Statement& assignment = start(into, Statement::Kind::Assign);
    assignment.variable = &variable;
    assignment.arguments = single(mark ? expressions_.parse_update(variable, mark, use) : expressions_.parse(use));
    lexer_.expect(';');
}

void Parser::parse_loop(Statements& into) {
    assume_version_3();
    lexer_.advance();
    Statement& loop = start(into, Statement::Kind::For);
    const auto given_type = expressions_.accept_type();
    Symbol& symbol = lexer_.expect_name();
    if (lexer_.keyword() != Keyword::In) lexer_.unexpected("'in'");
    lexer_.advance();
    if (lexer_.accept('{')) loop.values = {Selection::Kind::Set, parse_list(Use::Real, '}')};
    else if (lexer_.accept('[')) loop.values = parse_selection();
    if (loop.values.kind != Selection::Kind::Set && loop.values.kind != Selection::Kind::Slice)
        refuse("a 'for' loop must run over a range [first:last] or a set {a, b}");

    // Early OpenQASM 3 gave the variable no type.
    const NumberType type = given_type.value_or(NumberType{Type::Int, 0});
    if (!given_type && loop.values.kind == Selection::Kind::Set)
        for (auto index = loop.values.items.begin; index < loop.values.items.end; ++index)
            evaluator_.integer(program_.expressions[index]);
    const std::size_t mark = open_scope();
    loop.variable = &declare(symbol, type.type);
    loop.variable->width = type.width;
    parse_body(loop.body);
    close_scope(mark);
}

// Expressions cannot read bits, so every condition that parses is known before the circuit runs.
void Parser::parse_branch(Statements& into) {
    lexer_.advance();
    Statement& branch = start(into, Statement::Kind::If);
    lexer_.expect('(');
    try {
        branch.arguments = single(expressions_.parse(Use::Integer));
    } catch (const Refusal& refusal) {
        refuse(std::string(refusal.what()) + " in the condition of 'if'");
    }
    lexer_.expect(')');
    parse_body(branch.body);
    if (lexer_.keyword() != Keyword::Else) return;
    lexer_.advance();
    parse_body(branch.otherwise);
}

void Parser::skip_brackets(char open, char close) {
    lexer_.expect(open);
    for (std::size_t unclosed = 1; unclosed > 0; lexer_.advance()) {
        if (lexer_.at(kEnd)) lexer_.unexpected(quote({&close, 1}));
        unclosed += lexer_.at(open) - lexer_.at(close);
    }
}

Range Parser::parse_list(Use use, char close) {
    const auto begin = end_of(program_.expressions);
    while (!lexer_.at(close)) {
        program_.expressions.push_back(expressions_.parse(use));
        if (!lexer_.accept(',')) break;
    }
    lexer_.expect(close);
    return {begin, end_of(program_.expressions)};
}

// Reads up to and including the semicolon.
Range Parser::parse_qubit_operands() {
    const auto begin = end_of(program_.operands);
    while (!lexer_.at(';')) {
        program_.operands.push_back(parse_operand(Type::Qubits));
        if (!lexer_.accept(',')) break;
    }
    lexer_.expect(';');
    return {begin, end_of(program_.operands)};
}

Operand Parser::parse_operand(Type type) {
    keep_item();
    if (type == Type::Qubits && lexer_.at(kPhysicalQubit)) {
        assume_version_3();
        if (in_gate_) refuse("a gate definition cannot use physical qubits");
        if (has_declared_qubits_) refuse("declared and physical qubits cannot be mixed");
        has_physical_qubits_ = true;
        const auto qubit = static_cast<Qubit>(std::min<double>(lexer_.token.number, kMaxQubits));
        if (qubit >= wires_.qubits()) wires_.add_qubits(qubit + 1 - wires_.qubits());
        lexer_.advance();
        return {nullptr, qubit, {}};
    }
    const char* wanted = type == Type::Qubits ? "a quantum register" : "a classical register";
    if (!lexer_.at(kName)) lexer_.unexpected(wanted);
    const Symbol& symbol = lexer_.expect_name();
    if (!symbol.variable) refuse("the register " + quote(symbol.name) + " is not declared");
    if (symbol.variable->type != type) refuse(quote(symbol.name) + " is not " + wanted);
    if (in_gate_ && symbol.variable->scope == 0) refuse(quote(symbol.name) + " is not an argument of this gate");
    return {symbol.variable, 0, lexer_.accept('[') ? parse_selection() : Selection{}};
}

// Reads from after the opening square bracket to the closing one.
Selection Parser::parse_selection() {
    Selection selection;
    if (lexer_.accept('{')) {
        selection = {Selection::Kind::Set, parse_list(Use::Integer, '}')};
        if (selection.items.empty()) refuse("a set of indices is empty");
    } else if (const Expression first = lexer_.at(':') ? Expression{} : expressions_.parse(Use::Integer);
               lexer_.accept(':')) {
        const auto parse_part = [&] {
            return lexer_.at(':') || lexer_.at(']') ? Expression{} : expressions_.parse(Use::Integer);
        };
        Expression step, last = parse_part();
        if (lexer_.accept(':')) step = std::exchange(last, parse_part());
        const auto begin = end_of(program_.expressions);
        program_.expressions.insert(program_.expressions.end(), {first, step, last});
        selection = {Selection::Kind::Slice, {begin, begin + 3}};
    } else {
        selection = {Selection::Kind::Index, single(first)};
    }
    lexer_.expect(']');
    return selection;
}

}  // namespace zx::reader
