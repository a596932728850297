// Pragmas and annotations, which run to the end of their line. Each is honoured, known to be harmless, or refused.
#include "reader/qasm/parser.hpp"

namespace zx::reader {
namespace {

// Those of Braket, and the examples in the specification, that leave the circuit's meaning alone.
constexpr std::string_view kHarmlessPragmas[] = {"braket verbatim", "braket result", "ibm.user",
                                                 "ibm.max_temp",    "user",          "max_temp"};
constexpr std::string_view kHarmlessAnnotations[] = {"bind", "reversible", "openqasm.reversible", "noswap",
                                                     "openqasm.noswap"};

constexpr std::string_view kBlanks = " \t";

// Takes the next name, dots included, off the text.
std::string_view take_word(std::string_view& text) {
    text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
    const auto end = std::ranges::find_if_not(text, [](char c) { return is_letter(c) || is_digit(c) || c == '.'; });
    const std::string_view word(text.begin(), end);
    text.remove_prefix(word.size());
    return word;
}

}  // namespace

void QasmParser::parse_annotation() {
    std::string_view text = lexer_.rest_of_line();
    if (text.empty() || !is_letter(text[0])) lexer_.unexpected("a statement");
    const std::string_view name = take_word(text);
    if (!std::ranges::count(kHarmlessAnnotations, name))
        refuse("the annotation " + quote("@" + std::string(name)) +
               " is not understood; remove it if it does not change what the circuit does");
    lexer_.skip_line();
    lexer_.advance();
}

void QasmParser::parse_pragma(Statements& into) {
    std::string_view text = lexer_.rest_of_line();
    std::string name(take_word(text));
    if (name == "braket") name.append(" ").append(take_word(text));
    if (name == "braket unitary" || name == "braket noise") return parse_braket_operation(into);
    if (!std::ranges::count(kHarmlessPragmas, name))
        refuse("the pragma " + quote(name) +
               " is not understood; remove it if it does not change what the circuit does");
    lexer_.skip_line();
    lexer_.advance();
}

// `braket unitary(matrix) qubits` or `braket noise name(arguments) qubits`.
void QasmParser::parse_braket_operation(Statements& into) {
    constexpr std::size_t kStepsPerCall = 10'000, kStepsPerByte = 20;  // as long as Python takes
    if (expressions_.in_gate) refuse("a pragma is not allowed in a gate definition");
    assume_version_3();
    const int line = lexer_.token.line;
    lexer_.advance();
    lexer_.advance();
    std::string_view name = lexer_.expect_name().name;
    if (name == "noise") name = lexer_.expect_name().name;
    const std::string_view arguments = skip_brackets('(', ')');

    std::vector<QasmOperand> operands;
    do {
        if (lexer_.token.line != line) refuse("the pragma needs its qubits on its own line");
        operands.push_back(parse_operand(Type::Qubits));
    } while (lexer_.token.line == line && lexer_.accept(','));
    if (lexer_.token.line == line) lexer_.accept(';');
    if (lexer_.token.line == line && !lexer_.at(kEnd)) lexer_.unexpected("the end of the pragma's line");

    const int qubits = static_cast<int>(operands.size());
    const auto [known, is_new] = fragments_.try_emplace({name, arguments, qubits});
    if (is_new) {
        out_.spend(kStepsPerCall + kStepsPerByte * arguments.size());
        known->second = build_pragma_(name, arguments, qubits);
        fragment_gates_ += known->second.tape.size();
        if (fragment_gates_ > kMaxGates) refuse_over(kMaxGates, "gates after expansion");
    }
    Statement& statement = start(into, Statement::Kind::Fragment);
    statement.fragment = &known->second;
    statement.operands = append(program_.operands, operands);
}

}  // namespace zx::reader
