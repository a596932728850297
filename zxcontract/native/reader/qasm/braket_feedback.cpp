// Braket's spelling of feed-forward, which it writes for IQM's processors.
#include "reader/qasm/dialects.hpp"
#include "reader/qasm/parser.hpp"

namespace zx::reader {

// `measure_ff(key) qubit` measures into a bit without a name, and `cc_prx(a, b, key) qubit` is prx where that is 1.
bool QasmParser::accept_braket_feedback(Statements& into) {
    const bool measures = lexer_.token.text == "measure_ff";
    if (!measures && lexer_.token.text != "cc_prx") return false;
    require_top_level(lexer_.token.text);
    lexer_.advance();
    lexer_.expect('(');
    std::vector<Expression> angles;
    while (!measures && angles.size() < 2) {
        angles.push_back(expressions_.parse(Use::Real));
        lexer_.expect(',');
    }
    const std::int64_t key = expressions_.parse_constant();
    lexer_.expect(')');
    const QasmOperand qubit = parse_operand(Type::Qubits);
    lexer_.expect(';');

    Variable*& bit = feedback_bits_[key];
    if (!bit && !measures) refuse("no 'measure_ff' comes before with the key " + std::to_string(key));
    if (!bit) {
        bit = &program_.variables.emplace_back();
        bit->type = Type::Bool;
    }
    if (measures) {
        start(into, Statement::Kind::Measure).operands =
            append(program_.operands, std::array{qubit, QasmOperand{bit, 0, {}}});
        return true;
    }
    Statement& branch = start(into, Statement::Kind::If);
    branch.arguments =
        single(append(program_.terms, std::array{PostfixTerm{.kind = PostfixTerm::Kind::Load, .variable = bit}}));
    Statement& call = start(branch.body, Statement::Kind::Call);
    call.standard = find_braket_gate("prx");
    call.arguments = append(program_.expressions, angles);
    call.operands = single(qubit);
    return true;
}

}  // namespace zx::reader
