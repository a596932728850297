#include "reader/qasm/parser.hpp"

namespace zx::reader {

void QasmParser::read(std::string label, std::string_view text) {
    constexpr std::size_t kBytesPerGate = 10, kMostExpected = 1 << 16;
    out_.tape.expect(std::min(text.size() / kBytesPerGate, kMostExpected));
    try {
        read_source(std::move(label), text);
        interpreter_.finish();
    } catch (const Refusal& refusal) {
        throw Refusal(locate_refusal() + ": " + refusal.what());
    }
}

std::string QasmParser::locate_refusal() const {
    if (!interpreter_.running) return wires_.describe({place_.source, std::max(place_.position, lexer_.previous_line)});
    const std::string place = wires_.describe(*interpreter_.running);
    if (!interpreter_.inside) return place;
    const std::string definition = wires_.describe(interpreter_.inside_at);
    return place + ", in gate " + quote(interpreter_.inside->name) + " (" + definition + ")";
}

void QasmParser::read_source(std::string label, std::string_view text) {
    const Lexer outer_lexer = std::exchange(lexer_, Lexer(text, symbols_));
    const SourcePlace outer_place = std::exchange(place_, {static_cast<std::int32_t>(wires_.labels.size()), 1});
    wires_.labels.push_back(std::move(label));
    bytes_ += text.size();
    if (bytes_ > kMaxBytes) refuse_over(kMaxBytes, "bytes");

    Statements statements;
    for (lexer_.advance(); !lexer_.at(kEnd);) {
        const std::size_t terms = program_.terms.size(), expressions = program_.expressions.size(),
                          selections = program_.selections.size(), operands = program_.operands.size(),
                          arguments = program_.arguments.size(), modifiers = program_.modifiers.size(),
                          items = kept_items_;
        if (run_plain_call()) continue;
        const std::size_t definitions = program_.gates.size() + program_.subroutines.size();
        parse_statement(statements);
        interpreter_.run_all(statements);
        interpreter_.running.reset();
        statements.clear();
        expressions_.assigned.clear();
        if (program_.gates.size() + program_.subroutines.size() != definitions) continue;
        program_.terms.resize(terms);
        program_.expressions.resize(expressions);
        program_.selections.resize(selections);
        program_.operands.resize(operands);
        program_.arguments.resize(arguments);
        program_.modifiers.resize(modifiers);
        kept_items_ = items;
    }
    lexer_ = outer_lexer;
    place_ = outer_place;
}

void QasmParser::parse_header() {
    lexer_.advance();
    if (!lexer_.at(kInteger) && !lexer_.at(kReal)) lexer_.unexpected("a version number");
    const double version = lexer_.token.number;
    if (version < 2 || version >= 4) refuse("OpenQASM version " + quote(lexer_.token.text) + " is not supported");
    if (program_.version == 0) program_.version = static_cast<int>(version);
    lexer_.advance();
    lexer_.expect(';');
}

void QasmParser::parse_include() {
    require_top_level("include");
    lexer_.advance();
    if (!lexer_.at(kString)) lexer_.unexpected("a file name in quotes");
    const std::string_view name = lexer_.token.text.substr(1, lexer_.token.text.size() - 2);
    lexer_.advance();
    lexer_.expect(';');
    if (name == "stdgates.inc") return assume_version_3();
    if (name == "qelib1.inc") {
        has_qelib_ = true;
        return;
    }

    const Nested nested(depth_, kMaxSyntaxDepth);
    if (included_texts_.size() >= kMaxIncludes) refuse_over(kMaxIncludes, "included files");
    const bool is_quantinuum = name == "hqslib1.inc" || name == "hqslib1_dev.inc";
    is_quantinuum_ |= is_quantinuum;
    SourceFile source;
    try {
        source = load_include_(name, place_.source);
    } catch (const Refusal&) {
        if (is_quantinuum) return;  // built in, unless there is such a file
        throw;
    }
    read_source(std::move(source.label), included_texts_.emplace_back(std::move(source.text)));
}

std::size_t QasmParser::open_scope() {
    ++scope_;
    return hidden_.size();
}

void QasmParser::close_scope(std::size_t mark) {
    --scope_;
    for (; hidden_.size() > mark; hidden_.pop_back()) hidden_.back().first->variable = hidden_.back().second;
}

Variable& QasmParser::declare(Symbol& symbol, NumberType type) {
    if (symbol.variable && symbol.variable->scope == scope_) refuse(quote(symbol.name) + " is already declared");
    if (program_.variables.size() >= kMaxKeptItems) refuse_over(kMaxKeptItems, "names");
    if (scope_ > 0) hidden_.emplace_back(&symbol, symbol.variable);
    Variable& variable = program_.variables.emplace_back();
    variable.name = symbol.name;
    static_cast<NumberType&>(variable) = type;
    variable.scope = scope_;
    symbol.variable = &variable;
    return variable;
}

void QasmParser::require_top_level(std::string_view what) const {
    if (scope_ > 0) refuse(quote(what) + " is only allowed at the top level of a file");
}

void QasmParser::assume_version_3() {
    if (program_.version == 0) program_.version = 3;
}

void QasmParser::keep_item() {
    if (++kept_items_ > kMaxKeptItems) refuse_over(kMaxKeptItems, "statements and operands in definitions and loops");
}

}  // namespace zx::reader
