// Calls of gates.
#include "reader/builder/equivalence.hpp"
#include "reader/builder/modifiers.hpp"
#include "reader/qasm/dialects.hpp"
#include "reader/qasm/interpreter.hpp"

namespace zx::reader {
namespace {

bool is_measured(const Value& angle) { return angle.parts != nullptr; }
bool is_number(const Value& angle) { return !angle.parts && !angle.real.unknown; }

}  // namespace

void Interpreter::run_call(const Statement& call) {
    if (std::ssize(buffers_) <= calls_) buffers_.emplace_back();
    auto& [angles, powers, control_counts, operands, qubits] = buffers_[calls_];
    const Nested nested(calls_, 2 * kMaxCallDepth);
    const std::string_view name = call.gate ? call.gate->name : call.standard->name;

    powers.clear();
    control_counts.clear();
    for (auto index = call.modifiers.begin; index < call.modifiers.end; ++index) {
        const auto [kind, argument] = program_.modifiers[index];
        if (kind == Modifier::Kind::Pow)
            powers.push_back(arithmetic_.as_real(arithmetic_.known(evaluator_.value(argument))));
        else if (kind != Modifier::Kind::Inv)
            control_counts.push_back(argument.empty() ? 1 : evaluator_.integer(argument));
    }
    angles.clear();
    for (std::size_t index = 0; index < call.arguments.size(); ++index)
        angles.push_back(arithmetic_.as_real(argument(call, index)));
    bool is_by_terms = false;
    if (std::ranges::any_of(angles, is_measured)) {
        is_by_terms = call.standard && angles.size() == 1 && powers.empty() && angles_add_up(*call.standard);
        const bool passes_them_on = call.gate && call.modifiers.empty();
        if (!is_by_terms && !passes_them_on)
            for (Value& angle : angles) angle = arithmetic_.known(angle);
    }

    operands.clear();
    std::optional<int> size;  // of the whole registers, over which the gate is broadcast
    for (auto index = call.operands.begin; index < call.operands.end; ++index) {
        const Register& operand = operands.emplace_back(evaluator_.resolve(program_.operands[index]));
        if (operand.is_single) continue;
        if (size && size != operand.size)
            refuse(quote(name) + " is given registers of different sizes, " + std::to_string(*size) + " and " +
                   std::to_string(operand.size));
        size = operand.size;
    }
    if (size) out_.spend(*size * operands.size());
    if (call.gate && call.gate->least_calls * size.value_or(1) > kMaxGates)
        refuse_over(kMaxGates, "gates after expansion");

    memory_.act();
    qubits.resize(operands.size());
    for (int copy = 0; copy < size.value_or(1); ++copy) {
        for (std::size_t i = 0; i < operands.size(); ++i) qubits[i] = operands[i][operands[i].is_single ? 0 : copy];
        if (!inside) wires_.apply_gate(qubits, name);
        else if (qubits.size() > 1) wires_.check_distinct(qubits, name);
        if (is_by_terms) run_by_terms(call, angles[0], qubits);
        else run_modified(call, angles, qubits);
    }
}

// A rotation by a measured angle is a conditional rotation for each of its bits.
void Interpreter::run_by_terms(const Statement& call, const Value& angle, Qubits qubits) {
    const auto rotate = [&](Value part) {
        memory_.act();
        run_modified(call, {&part, 1}, qubits);
    };
    rotate(angle.real);
    for (const auto& [signal, size] : angle.parts->terms)
        memory_.branch(signal, "an angle", [&] { rotate(Angle(size)); });
}

// Controls commute with inverses and powers, so they go on last, which keeps the gate under a power small.
void Interpreter::run_modified(const Statement& call, Values angles, Qubits qubits) {
    if (call.modifiers.empty()) return run_gate(call, angles, qubits);
    const std::span modifiers(program_.modifiers.data() + call.modifiers.begin, call.modifiers.size());
    const CallBuffers& buffers = buffers_[calls_ - 1];
    auto next_count = buffers.control_counts.begin();
    std::vector<Qubit> on, off;
    for (const Modifier& modifier : modifiers) {
        if (modifier.kind != Modifier::Kind::Ctrl && modifier.kind != Modifier::Kind::NegCtrl) continue;
        const std::int64_t count = *next_count++;
        if (count < 1) refuse("the number of controls must be positive");
        if (count > std::ssize(qubits)) refuse("there are more controls than qubits");
        auto& controls = modifier.kind == Modifier::Kind::Ctrl ? on : off;
        controls.insert(controls.end(), qubits.begin(), qubits.begin() + count);
        qubits = qubits.subspan(count);
    }
    out_.spend(8 * modifiers.size());
    out_.open_block();
    run_gate(call, angles, qubits);
    auto next_power = buffers.powers.rbegin();
    for (std::size_t index = modifiers.size(); index-- > 0;) {
        if (modifiers[index].kind == Modifier::Kind::Inv) invert_block(out_);
        if (modifiers[index].kind == Modifier::Kind::Pow) raise_block(out_, next_power++->real);
    }
    if (!on.empty() || !off.empty()) control_block(out_, on, off);
    out_.close_block();
}

void Interpreter::run_gate(const Statement& call, Values angles, Qubits qubits) {
    const StandardGate* standard = call.standard;
    if (GateDefinition* gate = call.gate) {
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
    if (call.gate && std::ranges::any_of(angles, is_measured)) {
        std::vector<Value> known(angles.begin(), angles.end());
        return memory_.deciding([&] {
            for (std::size_t i = 0; i < known.size(); ++i) known[i] = arithmetic_.known(angles[i]);
            memory_.act();
            lower(*standard, known, qubits);
        });
    }
    lower(*standard, angles, qubits);
    if (u_has_phase && !call.gate && standard->name == "U") out_.global_phase(angles[0].real / 2);
}

void Interpreter::lower(const StandardGate& gate, Values angles, Qubits qubits) {
    angles_.clear();
    for (const Value& angle : angles) angles_.push_back(angle.real);
    gate.lower(out_, angles_, qubits);
}

void Interpreter::run_definition(const GateDefinition& gate, Values angles, Qubits qubits) {
    const Nested nested(depth_, kMaxCallDepth);
    for (std::size_t i = 0; i < angles.size(); ++i) gate.parameters[i]->slot.content = angles[i];
    for (std::size_t i = 0; i < qubits.size(); ++i) gate.qubits[i]->wires.first = qubits[i];
    const GateDefinition* caller = std::exchange(inside, &gate);
    const SourcePlace call_place = inside_at;
    run_all(gate.body);
    inside = caller;
    inside_at = call_place;
}

// Exporters spell out gates such as rzz and mcx, whose standard forms are far narrower. The standard gate stands in
// when the definition has the same matrix. OpenQASM 2 cannot write a global phase, so there a gate of qelib1.inc
// stands in whatever the phase, as in Qiskit.
void Interpreter::compare_with_namesake(GateDefinition& gate, Values given, Qubits qubits) {
    const StandardGate& standard = *std::exchange(gate.namesake, nullptr);
    gate.is_compared = true;
    if (!gate.reads_parameters && !std::ranges::all_of(given, is_number)) return;
    bool is_same = acts_as(gate, standard, given, qubits, program_.version != 3 && standard.in_qelib);
    if (!is_same && u_has_phase && standard.name == "CX") {
        // The specification says that CX is cx, but its stdgates.inc kept the definition written for the earlier U.
        u_has_phase = false;
        is_same = acts_as(gate, standard, given, qubits, false);
        u_has_phase = true;
    }
    if (!is_same) return;
    gate.fixed_angles.assign(given.begin(), given.end());
    gate.namesake = &standard;
}

bool Interpreter::acts_as(const GateDefinition& gate, const StandardGate& standard, Values given, Qubits qubits,
                          bool up_to_phase) {
    constexpr std::size_t kMostQubits = 14, kMostWork = 100'000'000;
    constexpr double kTrialAngles[][4] = {{0.7310585786, -1.9021130326, 2.4142135624, 0.3183098862},
                                          {-11.0901699437, 8.5397342227, -7.3890560989, 14.1347251417}};
    const std::size_t width = gate.qubits.size();
    if (width > kMostQubits || gate.least_calls * static_cast<double>(1 << width) > kMostWork) return false;

    std::vector<Value> angles(given.begin(), given.end());
    for (const auto& trial : kTrialAngles) {
        if (gate.reads_parameters)
            for (std::size_t i = 0; i < angles.size(); ++i) angles[i] = Angle(trial[i]);
        out_.open_block();
        run_definition(gate, angles, qubits);
        const Tape defined = out_.take_block();
        lower(standard, angles, qubits);
        const Tape expected = out_.take_block();
        out_.close_block();
        comparison_work_ += defined.size() << width;
        if (comparison_work_ > kMostWork || !same_action(defined, expected, qubits, up_to_phase)) return false;
        if (!gate.reads_parameters) break;
    }
    return true;
}

// stdgates.inc writes x as U and a gphase that undoes the phase of U. That makes sense only with the later U.
void Interpreter::learn_phase_of_u(const GateDefinition& gate) {
    const auto calls = [&](std::string_view name) {
        return std::ranges::any_of(gate.body, [&](const Statement& call) {
            return call.standard && call.standard->name == name && call.modifiers.empty();
        });
    };
    if (u_has_phase || program_.version == 2 || !gate.namesake || gate.qubits.size() != 1 || gate.body.size() != 2 ||
        !calls("U") || !calls("gphase") || may_have_jumped())
        return;
    const std::vector<Value> angles(gate.parameters.size(), Angle(1));
    const std::array qubits{Qubit{0}};
    if (acts_as(gate, *gate.namesake, angles, qubits, false)) return;
    u_has_phase = true;
    u_has_phase = acts_as(gate, *gate.namesake, angles, qubits, false);
}

}  // namespace zx::reader
