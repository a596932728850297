// A short cut for the statement that fills large files: a standard gate on single qubits, as in `cx q[0], q[1];`.
// Anything unusual, wrong or not, is left to the general parser.
#include "reader/qasm/parser.hpp"

namespace zx::reader {
namespace {

// It neither acts nor depends on a measurement.
bool is_plain(const PostfixTerm& term) {
    return term.kind < PostfixTerm::Kind::Logical && !(term.variable && term.variable->slot.content.parts);
}

// A whole argument such as -0.5 or 3*pi/4. Two leading integers are left to the rules for integers.
std::optional<double> accept_product(Lexer& lexer) {
    double product = lexer.accept('-') ? -1 : 1;
    int mark = '*', integers = 0;
    for (int factors = 1;; ++factors) {
        const Token& token = lexer.token;
        const bool is_pi =
            lexer.at(kName) && token.text == "pi" && !token.symbol->variable && !token.symbol->subroutine;
        if (!is_pi && !lexer.at(kReal) && !(lexer.at(kInteger) && token.number < 0x1p52)) return {};
        if (lexer.at(kInteger)) ++integers;
        const double factor = is_pi ? kPi : token.number;
        product = mark == '*' ? product * factor : product / factor;
        if (!std::isfinite(product) || (factors == 2 && integers == 2)) return {};
        lexer.advance();
        mark = token.kind;
        if (mark == ',' || mark == ')') return product;
        if (!lexer.accept('*') && !lexer.accept('/')) return {};
    }
}

}  // namespace

bool Lexer::accept_plain_operands(std::vector<std::pair<const Symbol*, int>>& operands) {
    constexpr int kMostDigits = 7;
    const char* at = at_;
    operands.clear();
    do {
        while (*at == ' ') ++at;
        if (!is_letter(*at)) return false;
        const char* name = at;
        std::uint32_t hash = 0;
        do hash = Symbols::hash_step(hash, *at++);
        while (is_letter(*at) || is_digit(*at));
        if (*at != '[' || !is_digit(at[1])) return false;
        const char* bracket = at++;
        int index = 0;
        while (is_digit(*at) && at - bracket <= kMostDigits) index = 10 * index + (*at++ - '0');
        if (*at++ != ']') return false;
        operands.emplace_back(&symbols_->intern({name, bracket}, hash), index);
    } while (*at++ == ',');
    if (at[-1] != ';') return false;
    at_ = at;
    return true;
}

bool QasmParser::run_plain_call() {
    if (!lexer_.at(kName)) return false;
    const Symbol& name = *lexer_.token.symbol;
    if (!built_in(name) || name.gate || name.variable || name.subroutine) return false;
    if (interpreter_.may_have_jumped() || (interpreter_.u_has_phase && name.name == "U")) return false;
    const StandardGate& gate = *built_in(name);
    const Lexer start = lexer_;
    place_.position = lexer_.token.line;
    if (!accept_plain_angles(gate.parameters) || !accept_plain_qubits() || std::ssize(plain_qubits_) != gate.qubits) {
        lexer_ = start;
        return false;
    }
    out_.spend(1);
    wires_.apply_gate(plain_qubits_, gate.name);
    gate.lower(out_, plain_angles_, plain_qubits_);
    lexer_.advance();
    return true;
}

// Stops with the closing bracket as the current token.
bool QasmParser::accept_plain_angles(int count) {
    plain_angles_.clear();
    if (count == 0) return true;
    lexer_.advance();
    for (int index = 0; index < count; ++index) {
        if (!lexer_.accept(index == 0 ? '(' : ',') || lexer_.at(')')) return false;
        const Lexer start = lexer_;
        if (const auto product = accept_product(lexer_)) {
            plain_angles_.emplace_back(*product);
            continue;
        }
        lexer_ = start;
        const Expression expression = expressions_.parse(Use::Real);
        if (!std::ranges::all_of(program_.terms_of(expression), is_plain)) return false;
        plain_angles_.push_back(memory_.arithmetic.as_real(evaluator_.value(expression)).real);
        program_.terms.resize(expression.begin);
    }
    return lexer_.at(')');
}

bool QasmParser::accept_plain_qubits() {
    if (!lexer_.accept_plain_operands(plain_operands_)) return false;
    plain_qubits_.clear();
    for (const auto& [symbol, index] : plain_operands_) {
        const Variable* variable = symbol->variable;
        if (!variable || variable->type != Type::Qubits || index >= variable->wires.size) return false;
        plain_qubits_.push_back(variable->wires[index]);
    }
    return true;
}

}  // namespace zx::reader
