#include "reader/qasm/interpreter.hpp"

namespace zx::reader {

// Each statement finds all the values that it needs before it changes anything, so that it can be run again.
void Interpreter::run(const Statement& statement) {
    using enum Statement::Kind;
    place_at(statement);
    out_.spend(2 + statement.operands.size() + statement.arguments.size() + statement.modifiers.size());
    switch (statement.kind) {
        case Call: return run_call(statement);
        case Measure: return run_measure(statement);
        case Fragment: return run_fragment(statement);
        case Alias: return run_alias(statement);
        case Initialise: return run_initialise(statement);
        case Assign: return run_assign(statement);
        case Evaluate: return static_cast<void>(argument(statement));
        case For: return run_for(statement);
        case While: return run_while(statement);
        case If: return run_if(statement);
        case Switch: return run_switch(statement);
        case Case: return run_all(statement.body);
        case Jump: return memory_.set(flag(statement.jump), kTrue);
        case Reset:
        case Barrier:
            std::vector<Register> operands;
            for (auto index = statement.operands.begin; index < statement.operands.end; ++index)
                operands.push_back(evaluator_.resolve(program_.operands[index]));
            if (statement.kind == Barrier) return;
            memory_.act();
            for (const Register& qubits : operands) {
                out_.spend(qubits.size);
                for (int i = 0; i < qubits.size; ++i) wires_.reset(qubits[i], statement.place);
            }
    }
}

void Interpreter::run_all(std::span<const Statement> statements) {
    for (std::size_t index = 0; index < statements.size(); ++index) {
        if (may_have_jumped()) return unless_jumped([&] { run_all(statements.subspan(index)); });
        memory_.deciding([&] { run(statements[index]); });
    }
}

void Interpreter::finish() {
    running = last_bit_assignment_;
    memory_.finish();
}

void Interpreter::run_measure(const Statement& statement) {
    const Register qubits = evaluator_.resolve(program_.operands[statement.operands.begin]);
    out_.spend(qubits.size);
    if (statement.operands.size() == 1) {
        memory_.act();
        for (int i = 0; i < qubits.size; ++i) wires_.measure(qubits[i], -1, statement.place);
        return;
    }
    const Reference target = evaluator_.refer(program_.operands[statement.operands.begin + 1]);
    const Variable& variable = *target.variable;
    const int size = variable.type == Type::Register ? target.items.size
                     : target.bits                   ? target.bits->size
                     : variable.type == Type::Bool   ? 1
                     : variable.type == Type::Bits   ? variable.width
                                                     : qubits.size;
    if (size != qubits.size)
        refuse("cannot measure " + counted(qubits.size, "qubit") + " into " + counted(size, "bit"));
    if (variable.type != Type::Register) return evaluator_.store(target, measured(qubits));
    for (int i = 0; i < size; ++i) memory_.measure_into(qubits[i], target.items[i], statement.place);
}

Value Interpreter::measured(const Register& qubits) {
    out_.spend(qubits.size);
    SignalWord word;
    for (int i = 0; i < qubits.size; ++i) word.push_back(memory_.measure(qubits[i], *running));
    word.push_back(kFalse);
    return arithmetic_.integer(std::move(word),
                               qubits.is_single ? NumberType{Type::Bool} : NumberType{Type::Bits, qubits.size});
}

Value Interpreter::perform(const PostfixTerm& term) {
    if (term.kind == PostfixTerm::Kind::Call) return run_subroutine(term);
    return measured(evaluator_.resolve(program_.arguments[term.arguments.begin].reference));
}

void Interpreter::run_fragment(const Statement& statement) {
    std::vector<Qubit> qubits;
    for (auto index = statement.operands.begin; index < statement.operands.end; ++index) {
        const Register operand = evaluator_.resolve(program_.operands[index]);
        if (operand.size != 1) refuse("each operand of a pragma must be one qubit");
        qubits.push_back(operand[0]);
    }
    memory_.act();
    if (!statement.fragment->events.kinds.empty()) wires_.make_dynamic("noise is not supported: 'pragma braket noise'");
    wires_.apply_gate(qubits, "pragma");
    fragments_.place(*statement.fragment, qubits, statement.place);
}

void Interpreter::run_alias(const Statement& statement) {
    const auto resolve = [&](std::uint32_t index) {
        try {
            return evaluator_.resolve(program_.operands[index]);
        } catch (const Undecided&) {
            refuse("the alias " + quote(statement.variable->name) + " cannot depend on measured bits");
        }
    };
    Register joined = resolve(statement.operands.begin);
    for (auto index = statement.operands.begin + 1; index < statement.operands.end; ++index) {
        const Register part = resolve(index);
        if (joined.size + part.size > kMaxQubits) refuse_over(kMaxQubits, "qubits in an alias");
        if (joined.listed.empty())
            for (int i = 0; i < joined.size; ++i) joined.listed.push_back(joined.first + i);
        for (int i = 0; i < part.size; ++i) joined.listed.push_back(part[i]);
        joined.size += part.size;
        joined.is_single = false;
    }
    bind(*statement.variable, {nullptr, std::move(joined), {}, {}});
}

void Interpreter::bind(Variable& variable, Reference reference) {
    out_.spend(reference.items.listed.size());
    listed_items_ += reference.items.listed.size() - variable.wires.listed.size();
    if (listed_items_ > kMaxKeptItems) refuse_over(kMaxKeptItems, "qubits and bits in aliases");
    variable.wires = std::move(reference.items);
    variable.shape = std::move(reference.shape);
}

// Bits start at 0, which does not count as writing them.
void Interpreter::run_initialise(const Statement& statement) {
    Variable& variable = *statement.variable;
    if (variable.is_array()) {
        std::vector<Value> values;
        for (int i = 0; i < variable.wires.size; ++i)
            values.push_back(arithmetic_.converted(argument(statement, i), variable));
        for (int i = 0; i < variable.wires.size; ++i) memory_.set(memory_.elements[variable.wires[i]], values[i]);
        return;
    }
    const Value value = statement.arguments.empty() ? Value(0, {}) : argument(statement);
    if (variable.type == Type::Register && value.type != Type::Float && !value.parts && value.whole == 0) {
        out_.spend(variable.wires.size);
        for (int i = 0; i < variable.wires.size; ++i) memory_.set(memory_.slot_of_bit(variable.wires[i]), kFalse);
        return;
    }
    if (variable.type == Type::Register) last_bit_assignment_ = statement.place;
    evaluator_.store({&variable, variable.wires, {}, {}}, value);
}

void Interpreter::run_assign(const Statement& statement) {
    const Reference target = evaluator_.refer(program_.operands[statement.operands.begin]);
    if (!target.shape.empty() && !statement.update)
        return copy_array(target, program_.expressions[statement.arguments.begin]);
    if (target.variable->type == Type::Register) last_bit_assignment_ = statement.place;
    if (!statement.update) return evaluator_.store(target, argument(statement));
    const Value old = evaluator_.load(target), operand = argument(statement);
    // Wrapping each product keeps a large power within the limits.
    const bool wraps = statement.update == Operator::Power && old.type != Type::Angle && old.width > 0 &&
                       operand.type != Type::Float && operand.type != Type::Angle;
    evaluator_.store(
        target, wraps ? arithmetic_.power(old, operand, old) : arithmetic_.combined(*statement.update, old, operand));
}

void Interpreter::copy_array(const Reference& target, Expression source) {
    const PostfixTerm* term = program_.sole(source, PostfixTerm::Kind::Select);
    const auto from = term ? evaluator_.refer(program_.arguments[term->arguments.begin].reference) : Reference{};
    if (from.shape != target.shape) refuse(quote(target.variable->name) + " needs an array of the same shape");
    std::vector<Value> values = evaluator_.items_of(from);
    for (Value& value : values) value = arithmetic_.converted(value, *target.variable);
    for (int i = 0; i < target.items.size; ++i) memory_.set(memory_.elements[target.items[i]], values[i]);
}

}  // namespace zx::reader
