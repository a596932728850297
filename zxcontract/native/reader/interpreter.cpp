#include "reader/interpreter.hpp"

#include "reader/equivalence.hpp"
#include "reader/modifiers.hpp"

namespace zx::reader {

void Interpreter::run(const Statement& statement) {
    (inside ? inside_at : running.emplace()) = statement.place;
    out_.spend(2 + statement.operands.size() + statement.arguments.size() + statement.modifiers.size());
    switch (statement.kind) {
        case Statement::Kind::Call: return run_call(statement);
        case Statement::Kind::Measure: return run_measure(statement);
        case Statement::Kind::Alias: return run_alias(statement);
        case Statement::Kind::For: return run_loop(statement);
        case Statement::Kind::Reset:
        case Statement::Kind::Barrier:
            for (auto index = statement.operands.begin; index < statement.operands.end; ++index) {
                const Register qubits = resolve(program_.operands[index]);
                if (statement.kind == Statement::Kind::Barrier) continue;
                out_.spend(qubits.size);
                for (int i = 0; i < qubits.size; ++i) wires_.reset(qubits[i], statement.place);
            }
            return;
        case Statement::Kind::Assign: {
            Variable& variable = *statement.variable;
            const Value value = evaluator_.value(program_.expressions[statement.arguments.begin]);
            variable.value = converted(value, variable.type, variable.width);
            variable.has_value = true;
            return;
        }
        case Statement::Kind::If: {
            const Nested nested(depth_, kMaxCallDepth);
            const bool holds = evaluator_.value(program_.expressions[statement.arguments.begin]).number != 0;
            return run_all(holds ? statement.body : statement.otherwise);
        }
    }
}

void Interpreter::run_all(const std::vector<Statement>& statements) {
    for (const Statement& statement : statements) run(statement);
}

void Interpreter::run_call(const Statement& call) {
    if (std::ssize(buffers_) <= depth_) buffers_.resize(depth_ + 1);
    auto& [angles, operands, qubits] = buffers_[depth_];
    const std::string_view name = call.gate ? call.gate->name : call.standard->name;

    angles.clear();
    for (auto index = call.arguments.begin; index < call.arguments.end; ++index)
        angles.push_back(evaluator_.value(program_.expressions[index]).number);

    operands.clear();
    std::optional<int> size;  // of the whole registers, over which the gate is broadcast
    for (auto index = call.operands.begin; index < call.operands.end; ++index) {
        const Register& operand = operands.emplace_back(resolve(program_.operands[index]));
        if (operand.is_single) continue;
        if (size && size != operand.size)
            refuse(quote(name) + " is given registers of different sizes, " + std::to_string(*size) + " and " +
                   std::to_string(operand.size));
        size = operand.size;
    }
    if (size) out_.spend(*size * operands.size());
    if (call.gate && call.gate->least_calls * size.value_or(1) > kMaxGates)
        refuse_over(kMaxGates, "gates after expansion");

    qubits.resize(operands.size());
    for (int copy = 0; copy < size.value_or(1); ++copy) {
        for (std::size_t i = 0; i < operands.size(); ++i) qubits[i] = operands[i][operands[i].is_single ? 0 : copy];
        if (inside) wires_.check_distinct(qubits, name);
        else wires_.apply_gate(qubits, name);
        if (call.modifiers.empty()) run_gate(call, angles, qubits);
        else run_modified(call, angles, qubits);
    }
}

std::int64_t Interpreter::control_count(const Modifier& modifier) {
    const std::int64_t count = modifier.argument.empty() ? 1 : evaluator_.integer(modifier.argument);
    if (count < 1) refuse("the number of controls must be positive");
    return count;
}

// Controls commute with inverses and powers, so they go on last, which keeps the gate under a power small.
void Interpreter::run_modified(const Statement& call, Angles angles, Qubits qubits) {
    const std::span modifiers(program_.modifiers.data() + call.modifiers.begin, call.modifiers.size());
    std::vector<Qubit> on, off;
    for (const Modifier& modifier : modifiers) {
        if (modifier.kind != Modifier::Kind::Ctrl && modifier.kind != Modifier::Kind::NegCtrl) continue;
        const std::int64_t count = control_count(modifier);
        if (count > std::ssize(qubits)) refuse("there are more controls than qubits");
        auto& controls = modifier.kind == Modifier::Kind::Ctrl ? on : off;
        controls.insert(controls.end(), qubits.begin(), qubits.begin() + count);
        qubits = qubits.subspan(count);
    }
    out_.spend(8 * modifiers.size());
    out_.open_block();
    run_gate(call, angles, qubits);
    for (std::size_t index = modifiers.size(); index-- > 0;) {
        const Modifier& modifier = modifiers[index];
        if (modifier.kind == Modifier::Kind::Inv) invert_block(out_);
        if (modifier.kind == Modifier::Kind::Pow) raise_block(out_, evaluator_.value(modifier.argument).number);
    }
    if (!on.empty() || !off.empty()) control_block(out_, on, off);
    out_.close_block();
}

void Interpreter::run_gate(const Statement& call, Angles angles, Qubits qubits) {
    const StandardGate* standard = call.standard;
    if (Gate* gate = call.gate) {
        check_signature(gate->name, static_cast<int>(gate->parameters.size()), static_cast<int>(gate->qubits.size()),
                        angles.size(), qubits.size());
        if (gate->is_opaque) refuse("the opaque gate " + quote(gate->name) + " has no definition to simulate");
        if (gate->namesake && !gate->is_compared) compare_with_namesake(*gate, angles, qubits);
        if (!gate->namesake) return run_definition(*gate, angles, qubits);
        standard = gate->namesake;
        if (!gate->reads_parameters) angles = gate->fixed_angles;
    }
    // A bare gphase may name the qubits that it acts on, to no effect.
    if (standard->qubits == 0) qubits = {};
    check_signature(standard->name, standard->parameters, standard->qubits, angles.size(), qubits.size());
    standard->lower(out_, angles, qubits);
}

void Interpreter::run_definition(const Gate& gate, Angles angles, Qubits qubits) {
    const Nested nested(depth_, kMaxCallDepth);
    for (std::size_t i = 0; i < angles.size(); ++i) gate.parameters[i]->value = {angles[i], false};
    for (std::size_t i = 0; i < qubits.size(); ++i) gate.qubits[i]->wires.first = qubits[i];
    const Gate* caller = std::exchange(inside, &gate);
    const Place call_place = inside_at;
    run_all(gate.body);
    inside = caller;
    inside_at = call_place;
}

// Exporters spell out gates such as rzz and mcx, whose standard forms are far narrower. The standard gate stands in
// when the definition has the same matrix. OpenQASM 2 cannot write a global phase, so there a gate of qelib1.inc
// stands in whatever the phase, as in Qiskit.
void Interpreter::compare_with_namesake(Gate& gate, Angles given, Qubits qubits) {
    constexpr std::size_t kMostQubits = 14, kMostWork = 100'000'000;
    constexpr double kTrialAngles[][4] = {{0.7310585786, -1.9021130326, 2.4142135624, 0.3183098862},
                                          {-11.0901699437, 8.5397342227, -7.3890560989, 14.1347251417}};
    const StandardGate& standard = *std::exchange(gate.namesake, nullptr);
    gate.is_compared = true;
    const std::size_t width = gate.qubits.size();
    if (width > kMostQubits || gate.least_calls * static_cast<double>(1 << width) > kMostWork) return;

    for (const auto& trial : kTrialAngles) {
        const Angles angles = gate.reads_parameters ? Angles(trial, given.size()) : given;
        out_.open_block();
        run_definition(gate, angles, qubits);
        const Tape defined = out_.take_block();
        standard.lower(out_, angles, qubits);
        const Tape expected = out_.take_block();
        out_.close_block();
        comparison_work_ += defined.size() << width;
        if (comparison_work_ > kMostWork) return;
        if (!same_action(defined, expected, qubits, program_.version != 3 && standard.in_qelib)) return;
        if (!gate.reads_parameters) break;
    }
    gate.fixed_angles.assign(given.begin(), given.end());
    gate.namesake = &standard;
}

void Interpreter::run_measure(const Statement& statement) {
    const Register qubits = resolve(program_.operands[statement.operands.begin]);
    const bool is_kept = statement.operands.size() == 2;
    const Register bits = is_kept ? resolve(program_.operands[statement.operands.begin + 1]) : Register{};
    if (is_kept && bits.size != qubits.size)
        refuse("cannot measure " + counted(qubits.size, "qubit") + " into " + counted(bits.size, "bit"));
    out_.spend(qubits.size);
    for (int i = 0; i < qubits.size; ++i) wires_.measure(qubits[i], is_kept ? bits[i] : -1, statement.place);
}

void Interpreter::run_alias(const Statement& statement) {
    Register joined = resolve(program_.operands[statement.operands.begin]);
    for (auto index = statement.operands.begin + 1; index < statement.operands.end; ++index) {
        const Register part = resolve(program_.operands[index]);
        if (joined.size + part.size > kMaxQubits) refuse_over(kMaxQubits, "qubits in an alias");
        if (joined.listed.empty())
            for (int i = 0; i < joined.size; ++i) joined.listed.push_back(joined.first + i);
        for (int i = 0; i < part.size; ++i) joined.listed.push_back(part[i]);
        joined.size += part.size;
        joined.is_single = false;
    }
    out_.spend(joined.listed.size());
    listed_items_ += joined.listed.size() - statement.variable->wires.listed.size();
    if (listed_items_ > kMaxKeptItems) refuse_over(kMaxKeptItems, "qubits and bits in aliases");
    statement.variable->wires = std::move(joined);
}

void Interpreter::run_loop(const Statement& loop) {
    const Nested nested(depth_, kMaxCallDepth);
    Variable& variable = *loop.variable;
    const auto iterate = [&](Value value) {
        out_.spend(2);
        variable.value = converted(value, variable.type, variable.width);
        variable.has_value = true;
        run_all(loop.body);
    };
    if (loop.values.kind == Selection::Kind::Set) {
        std::vector<Value> values;
        for (auto index = loop.values.items.begin; index < loop.values.items.end; ++index)
            values.push_back(evaluator_.value(program_.expressions[index]));
        for (const Value value : values) iterate(value);
        return;
    }
    const auto [first, step, count] = progression(loop.values, {});
    if (static_cast<double>(count) * least_calls(loop.body) > kMaxGates)
        refuse_over(kMaxGates, "gates after expansion");
    if (std::cmp_greater(count, kMaxSteps / 2)) refuse_over(kMaxSteps / 2, "loop iterations");
    for (std::int64_t i = 0; i < count; ++i) iterate({static_cast<double>(first + i * step), true});
}

// Both ends are included. In a register, they may be left out or counted back from the end.
Interpreter::Progression Interpreter::progression(const Selection& slice, std::optional<std::int64_t> register_size) {
    const Expression* parts = &program_.expressions[slice.items.begin];
    const std::int64_t step = parts[1].empty() ? 1 : evaluator_.integer(parts[1]);
    if (step == 0) refuse("the step of a range is zero");
    const auto end_point = [&](Expression given, bool is_low) -> std::int64_t {
        if (given.empty() && !register_size) refuse("the range of a loop needs both of its ends");
        if (given.empty()) return is_low ? 0 : *register_size - 1;
        const std::int64_t value = evaluator_.integer(given);
        return value < 0 && register_size && value >= -*register_size ? value + *register_size : value;
    };
    const std::int64_t first = end_point(parts[0], step > 0), last = end_point(parts[2], step < 0);
    return {first, step, (step > 0 ? last < first : last > first) ? 0 : (last - first) / step + 1};
}

Register Interpreter::resolve(const Operand& operand) {
    if (!operand.variable) return {operand.physical, 1, true, {}};
    const Register& whole = operand.variable->wires;
    const auto element = [&](std::int64_t index) {
        if (index >= whole.size || index < (program_.version == 2 ? 0 : -whole.size))
            refuse("the index " + std::to_string(index) + " is out of range for " + quote(operand.variable->name) +
                   ", which has size " + std::to_string(whole.size));
        return whole[index < 0 ? index + whole.size : index];
    };
    const Range items = operand.selection.items;
    Register chosen;
    switch (operand.selection.kind) {
        case Selection::Kind::Index:
            return {element(evaluator_.integer(program_.expressions[items.begin])), 1, true, {}};
        case Selection::Kind::All: chosen = whole; break;
        case Selection::Kind::Set:
            for (auto index = items.begin; index < items.end; ++index)
                chosen.listed.push_back(element(evaluator_.integer(program_.expressions[index])));
            chosen.size = static_cast<std::int32_t>(chosen.listed.size());
            break;
        case Selection::Kind::Slice: {
            const auto [first, step, count] = progression(operand.selection, whole.size);
            if (count == 0) refuse("the slice of " + quote(operand.variable->name) + " is empty");
            element(first + (count - 1) * step);
            for (std::int64_t i = 0; i < count; ++i) chosen.listed.push_back(element(first + i * step));
            chosen.size = static_cast<std::int32_t>(count);
        }
    }
    out_.spend(chosen.listed.size());
    return chosen;
}

}  // namespace zx::reader
