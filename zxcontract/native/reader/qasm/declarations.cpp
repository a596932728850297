// Declarations of registers and variables.
#include "reader/qasm/parser.hpp"

namespace zx::reader {
namespace {

// Such as theta[1][0].
std::string element_name(const Variable& array, int element) {
    std::string indices;
    for (auto size = array.shape.rbegin(); size != array.shape.rend(); ++size) {
        indices.insert(0, "[" + std::to_string(element % *size) + "]");
        element /= *size;
    }
    return std::string(array.name) + indices;
}

}  // namespace

std::optional<std::int64_t> QasmParser::accept_size() {
    if (!lexer_.accept('[')) return {};
    const std::int64_t size = expressions_.parse_constant();
    if (size < 0) refuse("the size of a register is negative");
    lexer_.expect(']');
    return size;
}

void QasmParser::parse_register(Type type, bool size_comes_first, Statements& into) {
    if (type == Type::Qubits || expressions_.in_gate || subroutine_) require_top_level(lexer_.token.text);
    if (size_comes_first) assume_version_3();
    lexer_.advance();
    auto size = size_comes_first ? accept_size() : std::nullopt;
    Symbol& symbol = lexer_.expect_name();
    if (!size) size = accept_size();

    const std::int64_t count = size.value_or(1);
    if (type == Type::Qubits && has_physical_qubits_) refuse("declared and physical qubits cannot be mixed");
    has_declared_qubits_ |= type == Type::Qubits;
    const int first = type == Type::Qubits ? wires_.add_qubits(count) : memory_.declare_bits(count, scope_ == 0);
    const bool has_value = type == Type::Register && lexer_.accept('=');
    const bool is_measured = has_value && lexer_.keyword() == Keyword::Measure;
    const PoolRange value = has_value && !is_measured ? single(expressions_.parse(Use::Logic)) : PoolRange{};
    Variable& variable = declare(symbol, {type});
    variable.wires = {first, static_cast<std::int32_t>(count), !size, {}};
    if (is_measured) return parse_measure(into, QasmOperand{&variable, 0, {}});
    lexer_.expect(';');
    if (type == Type::Register && (has_value || scope_ > 0)) initialise(variable, value, into);
}

void QasmParser::initialise(Variable& variable, PoolRange value, Statements& into) {
    Statement& statement = start(into, Statement::Kind::Initialise);
    statement.variable = &variable;
    statement.arguments = value;
}

void QasmParser::parse_variable(Statements& into) {
    assume_version_3();
    const bool is_const = lexer_.keyword() == Keyword::Const;
    if (is_const) lexer_.advance();
    if (lexer_.keyword() == Keyword::Timing) return skip_timing();
    const bool is_bits = lexer_.keyword() == Keyword::Bit;
    const auto type = expressions_.accept_type();
    if (!type) lexer_.unexpected("int, uint, float, angle, bool or bit");
    Symbol& symbol = lexer_.expect_name();
    Expression value;
    if (is_const || lexer_.at('=')) {
        lexer_.expect('=');
        value = expressions_.parse(use_for(type->type));
    }
    lexer_.expect(';');

    Variable& variable = declare(symbol, *type);
    variable.is_readonly = is_const;
    if (is_const && program_.is_constant(value)) {
        variable.slot.content = evaluator_.assignable(evaluator_.value(value), variable);
        variable.is_const = true;
    } else if (!value.empty() || is_bits) {
        initialise(variable, value.empty() ? PoolRange{} : single(value), into);
    }
}

// `array[type, sizes...]`, or for a parameter also `array[type, #dim = n]`.
NumberType QasmParser::parse_array_type(std::vector<int>& shape, bool& is_sized) {
    constexpr std::int64_t kMostDimensions = 7;
    if (lexer_.keyword() != Keyword::Array) lexer_.unexpected("'array'");
    lexer_.advance();
    lexer_.expect('[');
    const auto type = expressions_.accept_type();
    if (!type) lexer_.unexpected("int, uint, float, angle or bool");
    lexer_.expect(',');
    is_sized = !subroutine_ || !lexer_.accept('#');
    if (is_sized) {
        std::int64_t elements = 1;
        do {
            const std::int64_t size = expressions_.parse_constant();
            if (size < 0) refuse("the size of an array is negative");
            if (std::cmp_greater(size, kMaxElements) || std::cmp_greater(elements * size, kMaxElements))
                refuse_over(kMaxElements, "elements of arrays");
            elements *= size;
            shape.push_back(static_cast<int>(size));
        } while (std::ssize(shape) <= kMostDimensions && lexer_.accept(','));
    } else {
        if (lexer_.expect_name().name != "dim") refuse("expected '#dim'");
        lexer_.expect('=');
        shape.resize(std::clamp<std::int64_t>(expressions_.parse_constant(), 0, kMostDimensions + 1));
    }
    if (shape.empty() || std::ssize(shape) > kMostDimensions) refuse("an array has from 1 to 7 dimensions");
    lexer_.expect(']');
    return *type;
}

Variable& QasmParser::declare_array() {
    require_top_level("array");
    assume_version_3();
    std::vector<int> shape;
    bool is_sized;
    const NumberType type = parse_array_type(shape, is_sized);
    Variable& array = declare(lexer_.expect_name(), type);
    array.wires = {static_cast<std::int32_t>(memory_.elements.size()), 1, false, {}};
    for (const int size : shape) array.wires.size *= size;
    array.shape = std::move(shape);
    if (memory_.elements.size() + array.wires.size > kMaxElements) refuse_over(kMaxElements, "elements of arrays");
    memory_.elements.resize(memory_.elements.size() + array.wires.size);
    return array;
}

void QasmParser::parse_array(Statements& into) {
    Variable& array = declare_array();
    if (lexer_.accept('=')) {
        std::vector<Expression> values;
        if (lexer_.at('{')) parse_array_values(array, 0, values);
        Statement& statement = start(into, values.empty() ? Statement::Kind::Assign : Statement::Kind::Initialise);
        statement.variable = &array;
        statement.operands = single(QasmOperand{&array, 0, {}});
        statement.arguments =
            values.empty() ? single(expressions_.parse(Use::Integer)) : append(program_.expressions, values);
    }
    lexer_.expect(';');
}

void QasmParser::parse_array_values(const Variable& array, std::size_t dimension, std::vector<Expression>& values) {
    if (dimension == array.shape.size()) return values.push_back(expressions_.parse(use_for(array.type)));
    lexer_.expect('{');
    int count = 0;
    while (!lexer_.at('}')) {
        parse_array_values(array, dimension + 1, values);
        ++count;
        if (!lexer_.accept(',')) break;
    }
    lexer_.expect('}');
    if (count != array.shape[dimension] || count == 0)
        refuse("the values of " + quote(array.name) + " do not have the array's shape");
}

void QasmParser::parse_alias(Statements& into) {
    assume_version_3();
    lexer_.advance();
    Symbol& symbol = lexer_.expect_name();
    lexer_.expect('=');
    const Variable* first = lexer_.at(kName) ? lexer_.token.symbol->variable : nullptr;
    const Type type = first && first->type == Type::Register ? Type::Register : Type::Qubits;
    Statement& alias = start(into, Statement::Kind::Alias);
    alias.operands.begin = end_of(program_.operands);
    do program_.operands.push_back(parse_operand(type));
    while (lexer_.accept(pair('+', '+')));
    alias.operands.end = end_of(program_.operands);
    lexer_.expect(';');
    // The bits may be assigned to under their new name.
    for (auto index = alias.operands.begin; index < alias.operands.end && type == Type::Register; ++index)
        expressions_.assigned.push_back(program_.operands[index].variable);
    alias.variable = &declare(symbol, {type});
}

// A parameter is taken as it is given, whatever the width of its type.
void QasmParser::parse_input() {
    require_top_level("input");
    assume_version_3();
    lexer_.advance();
    Variable* variable = nullptr;
    if (lexer_.keyword() == Keyword::Array) variable = &declare_array();
    else if (const auto type = expressions_.accept_type()) variable = &declare(lexer_.expect_name(), *type);
    if (!variable || (variable->type != Type::Float && variable->type != Type::Angle)) {
        std::string_view name = variable ? variable->name : "";
        for (; !variable && !lexer_.at(';') && !lexer_.at(kEnd); lexer_.advance()) name = lexer_.token.text;
        refuse("the input " + quote(name) +
               " is an unbound parameter that is no float or angle; declare it as a const with a value");
    }
    lexer_.expect(';');
    static_cast<NumberType&>(*variable) = {Type::Float};
    if (!variable->is_array()) variable->slot.content = out_.formulas.parameter(std::string(variable->name));
    for (int element = 0; element < variable->wires.size; ++element)
        memory_.elements[variable->wires[element]].content = out_.formulas.parameter(element_name(*variable, element));
}

// Durations only serve delays and boxes, which do not change the unitary.
void QasmParser::skip_timing() {
    lexer_.advance();
    declare(lexer_.expect_name(), {Type::Timing});
    if (lexer_.accept('=')) {
        // Stopping at a name that starts a line keeps a missing semicolon from swallowing a gate.
        while (!lexer_.at(';') && !lexer_.at(kEnd) &&
               !(lexer_.at(kName) && lexer_.token.line != lexer_.previous_line)) {
            refuse_skipped_call();
            if (lexer_.at('(')) skip_brackets('(', ')');
            else lexer_.advance();
        }
    }
    lexer_.expect(';');
}

}  // namespace zx::reader
