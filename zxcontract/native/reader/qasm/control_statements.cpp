// The statements that choose what runs: loops, branches and jumps.
#include <set>

#include "reader/qasm/parser.hpp"

namespace zx::reader {

PoolRange QasmParser::parse_condition() {
    lexer_.advance();
    lexer_.expect('(');
    const Expression condition = expressions_.parse(expressions_.in_gate ? Use::Integer : Use::Logic);
    lexer_.expect(')');
    return single(condition);
}

// Those that are still in scope, each once.
std::vector<Variable*> QasmParser::assigned_since(std::size_t mark) const {
    std::vector<Variable*> variables;
    std::set<Variable*> seen;
    out_.spend(expressions_.assigned.size() - mark);
    for (Variable* variable : std::span(expressions_.assigned).subspan(mark))
        if (variable->scope <= scope_ && seen.insert(variable).second) variables.push_back(variable);
    return variables;
}

void QasmParser::parse_loop_body(Statement& loop) {
    const std::size_t jumps = jumps_;
    ++loops_;
    parse_body(loop.body);
    --loops_;
    loop.has_jumps = jumps_ != jumps;
}

void QasmParser::parse_for(Statements& into) {
    assume_version_3();
    lexer_.advance();
    Statement& loop = start(into, Statement::Kind::For);
    const auto given_type = expressions_.accept_type();
    Symbol& symbol = lexer_.expect_name();
    if (lexer_.keyword() != Keyword::In) lexer_.unexpected("'in'");
    lexer_.advance();
    const Variable* source = lexer_.at(kName) ? lexer_.token.symbol->variable : nullptr;
    if (lexer_.accept('{')) {
        loop.values = {Subscript::Kind::Set, expressions_.parse_list(Use::Real, '}')};
    } else if (lexer_.accept('[')) {
        loop.values = expressions_.parse_selection();
        lexer_.expect(']');
    } else if (given_type && source &&
               (source->is_array() || source->type == Type::Register || source->type == Type::Bits)) {
        loop.operands = single(expressions_.parse_reference());
    }
    if (loop.values.kind == Subscript::Kind::Index && loop.operands.empty())
        refuse("a 'for' loop must run over a range [first:last], a set {a, b}, bits or an array");

    // Early OpenQASM 3 gave the variable no type.
    const std::size_t mark = open_scope();
    loop.variable = &declare(symbol, given_type.value_or(NumberType{}));
    loop.is_untyped = !given_type;
    parse_loop_body(loop);
    close_scope(mark);
}

void QasmParser::parse_while(Statements& into) {
    Statement& loop = start(into, Statement::Kind::While);
    const std::size_t mark = expressions_.assigned.size();
    loop.arguments = parse_condition();
    parse_loop_body(loop);
    loop.assigned = assigned_since(mark);
}

void QasmParser::parse_if(Statements& into) {
    Statement& branch = start(into, Statement::Kind::If);
    branch.arguments = parse_condition();
    parse_body(branch.body);
    if (lexer_.keyword() != Keyword::Else) return;
    lexer_.advance();
    parse_body(branch.otherwise);
}

void QasmParser::parse_switch(Statements& into) {
    assume_version_3();
    Statement& choice = start(into, Statement::Kind::Switch);
    choice.arguments = parse_condition();
    lexer_.expect('{');
    std::set<SignalWord> seen;
    while (lexer_.token.text == "case") {
        std::vector<Expression> labels;
        do {
            lexer_.advance();
            if (lexer_.at('{') && !labels.empty()) break;
            const Expression label = labels.emplace_back(expressions_.parse(Use::Integer));
            const Value value = program_.is_constant(label) ? evaluator_.value(label) : Value(Angle());
            if (value.type == Type::Float || value.type == Type::Angle) refuse("a case needs a constant integer");
            if (!seen.insert(memory_.arithmetic.word(value)).second) refuse("'switch' has the same case twice");
        } while (lexer_.at(','));
        Statement& option = start(choice.body, Statement::Kind::Case);
        option.arguments = append(program_.expressions, labels);
        if (!lexer_.at('{')) lexer_.unexpected("'{'");
        parse_body(option.body);
    }
    if (lexer_.token.text == "default") {
        lexer_.advance();
        if (!lexer_.at('{')) lexer_.unexpected("'{'");
        parse_body(choice.otherwise);
    }
    lexer_.expect('}');
}

void QasmParser::parse_jump(Jump jump, Statements& into) {
    const std::string keyword = quote(lexer_.token.text);
    if (jump <= Jump::Continue && loops_ == 0) refuse(keyword + " is outside a loop");
    if (jump == Jump::Return && !subroutine_) refuse(keyword + " is outside a subroutine");
    if (jump == Jump::End && expressions_.in_gate) refuse(keyword + " is not allowed in a gate definition");
    lexer_.advance();
    if (Variable* result = jump == Jump::Return ? subroutine_->result : nullptr) {
        initialise(*result, single(expressions_.parse(use_for(result->type))), into);
        expressions_.assigned.push_back(result);
    }
    lexer_.expect(';');
    start(into, Statement::Kind::Jump).jump = jump;
    ++jumps_;
}

}  // namespace zx::reader
