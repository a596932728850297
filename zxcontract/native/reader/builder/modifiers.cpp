#include "reader/builder/modifiers.hpp"

#include "reader/builder/gates.hpp"

namespace zx::reader {
namespace {

bool is_global_phase(const Primitive& operation) { return operation.qubits.empty(); }

bool undoes(const Primitive& left, const Primitive& right) {
    return left.kind == right.kind && left.role == right.role && left.whole_angle() == tidied(-right.whole_angle()) &&
           std::ranges::equal(left.qubits, right.qubits);
}

// A block seen as a global phase times A M A^-1, where M is what lies in [begin, end).
struct Conjugation {
    std::size_t begin, end;
    double global_phase;
    std::vector<Angle> unknown_phases;  // the rest of the global phase
};

// Marks A and its inverse as the frame.
Conjugation find_conjugation(Tape& block) {
    AngleSum global_phase;
    for (std::size_t index = 0; index < block.size(); ++index)
        if (is_global_phase(block[index])) global_phase.add(block[index].whole_angle());
    std::size_t begin = 0, end = block.size();
    while (begin < end) {
        if (is_global_phase(block[begin])) {
            ++begin;
        } else if (is_global_phase(block[end - 1])) {
            --end;
        } else if (end - begin > 1 && undoes(block[begin], block[end - 1])) {
            block.roles[begin++] = Role::Frame;
            block.roles[--end] = Role::Frame;
        } else {
            break;
        }
    }
    return {begin, end, global_phase.total(), global_phase.unknowns()};
}

// Copies a range, less its global phases.
void copy_range(Emitter& out, const Tape& block, std::size_t begin, std::size_t end) {
    for (std::size_t index = begin; index < end; ++index)
        if (!is_global_phase(block[index])) out.emit(block[index]);
}

// Every primitive has the eigenvalue 1 and one other, whose angle this is.
Angle eigenangle(const Primitive& operation) {
    return operation.kind == Op::Phase || operation.kind == Op::Parity ? operation.whole_angle() : kPi;
}

// Emits the primitive under `controls`, with its eigenangle changed to `angle`.
void emit_variant(Emitter& out, const Primitive& operation, Angle angle, std::vector<Qubit>& controls) {
    const Qubits qubits = operation.qubits;
    if (tidied(angle) == 0) return;
    if (controls.empty() && angle == eigenangle(operation)) return out.emit(operation);
    const std::size_t control_count = controls.size();
    const auto controlled = [&](Qubits targets) -> Qubits {
        controls.insert(controls.end(), targets.begin(), targets.end());
        return controls;
    };
    switch (operation.kind) {
        case Op::Phase: out.phase(controlled(qubits), angle); break;
        case Op::Not: x_phase(out, controlled(qubits), angle); break;
        case Op::Swap:
            out.cx(qubits[1], qubits[0], Role::Frame);
            x_phase(out, controlled(qubits), angle);
            out.cx(qubits[1], qubits[0], Role::Frame);
            break;
        case Op::Parity:
            if (controls.empty()) return out.parity(qubits, angle);
            for (std::size_t i = 0; i + 1 < qubits.size(); ++i) out.cx(qubits[i], qubits.back(), Role::Frame);
            out.phase(controlled(qubits.last(1)), angle);
            for (std::size_t i = qubits.size() - 1; i-- > 0;) out.cx(qubits[i], qubits.back(), Role::Frame);
            break;
        case Op::H:  // H is X turned by an eighth about the Y axis
            out.p(qubits[0], kPi / 2, Role::Frame);
            out.h(qubits[0], Role::Frame);
            out.p(qubits[0], kPi / 4, Role::Frame);
            x_phase(out, controlled(qubits), angle);
            out.p(qubits[0], -kPi / 4, Role::Frame);
            out.h(qubits[0], Role::Frame);
            out.p(qubits[0], -kPi / 2, Role::Frame);
            break;
        default: refuse("only unitary gates can be controlled or raised to a power");
    }
    controls.resize(control_count);
}

Angle times_whole(Angle angle, double count) { return angle * (eighths(angle) ? std::fmod(count, 8) : count); }

void repeat_range(Emitter& out, const Tape& block, const Conjugation& parts, double count) {
    if (count * static_cast<double>(parts.end - parts.begin) > kMaxGates)
        refuse_over(kMaxGates, "gates after expansion");
    for (; count > 0; --count) copy_range(out, block, parts.begin, parts.end);
}

// A fractional power wraps each eigenvalue's angle, which is not linear in a parameter.
void require_bound(const Emitter& out, const Tape& block, const Conjugation& parts) {
    Unknown unknown = parts.unknown_phases.empty() ? Unknown{} : parts.unknown_phases[0].unknown;
    for (std::size_t index = parts.begin; index < parts.end && !unknown; ++index)
        if (!is_global_phase(block[index])) unknown = block[index].unknown;
    if (unknown)
        refuse("only a whole power can be taken of a gate that depends on the unbound " +
               out.formulas.names_in(unknown.node));
}

void raise_through_matrix(Emitter& out, const Tape& block, const Conjugation& parts, double exponent) {
    Tape local;
    std::vector<Qubit> touched, qubits;
    for (std::size_t index = parts.begin; index < parts.end; ++index) {
        Primitive operation = block[index];
        if (is_global_phase(operation)) continue;
        qubits.clear();
        for (const Qubit qubit : operation.qubits) {
            qubits.push_back(static_cast<Qubit>(std::ranges::find(touched, qubit) - touched.begin()));
            if (qubits.back() == std::ssize(touched)) touched.push_back(qubit);
            if (touched.size() > kMaxDenseQubits)
                refuse_over(kMaxDenseQubits, "qubits in a fractional power of a compound gate");
        }
        operation.qubits = qubits;
        local.push(operation);
    }
    local.push({Op::Phase, {}, parts.global_phase, Role::Core});

    // Priced so that a loop of such powers meets the step limit about as soon as any other loop.
    const std::size_t entries = std::size_t{1} << 2 * touched.size();
    out.spend(10'000 + entries * 1000 + local.size() * (200 + entries / 16));
    const Tape power = out.hooks.dense_power(local, static_cast<int>(touched.size()), exponent);
    for (std::size_t index = 0; index < power.size(); ++index) {
        Primitive operation = power[index];
        qubits.clear();
        for (const Qubit qubit : operation.qubits) qubits.push_back(touched.at(qubit));
        operation.qubits = qubits;
        out.emit(operation);
    }
}

}  // namespace

void invert_block(Emitter& out) {
    const Tape& block = out.take_block();
    for (std::size_t index = block.size(); index-- > 0;) {
        Primitive operation = block[index];
        if (operation.angle != 0) operation.angle = -operation.angle;
        if (operation.unknown) operation.unknown.scale *= -1;
        out.emit(operation);
    }
}

void control_block(Emitter& out, Qubits on, Qubits off) {
    Tape& block = out.take_block();
    const Conjugation parts = find_conjugation(block);
    std::vector<Qubit> controls(on.begin(), on.end());
    controls.insert(controls.end(), off.begin(), off.end());

    for (const Qubit qubit : off) out.x(qubit, Role::Frame);
    for (std::size_t index = 0; index < block.size(); ++index) {
        const Primitive operation = block[index];
        if (operation.role == Role::Frame) out.emit(operation);
        else if (!is_global_phase(operation)) emit_variant(out, operation, eigenangle(operation), controls);
    }
    out.phase(controls, parts.global_phase);
    for (const Angle& phase : parts.unknown_phases) out.phase(controls, phase);
    for (std::size_t index = off.size(); index-- > 0;) out.x(off[index], Role::Frame);
}

void raise_block(Emitter& out, Angle exponent) {
    if (!std::isfinite(exponent.number)) refuse("the exponent is not a finite number");
    const bool whole = !exponent.unknown && exponent.number == std::trunc(exponent.number);
    if (whole && exponent.number < 0) {
        invert_block(out);
        exponent = -exponent;
    }
    Tape& block = out.take_block();
    if (exponent == 0) return;
    const Conjugation parts = find_conjugation(block);
    if (!whole) require_bound(out, block, parts);
    const std::size_t middle = parts.end - parts.begin;
    const auto raised = [&](Angle angle) {
        return whole ? times_whole(angle, exponent.number) : exponent * principal(angle.number);
    };

    for (const Angle& phase : parts.unknown_phases) out.global_phase(raised(phase));
    if (middle == 0) return out.global_phase(raised(parts.global_phase));
    copy_range(out, block, 0, parts.begin);
    if (middle == 1) {
        const Primitive operation = block[parts.begin];
        const Angle lower = raised(parts.global_phase), own = eigenangle(operation);
        const Angle gap =
            whole ? raised(own) : out.formulas.apply("-", raised(settled_sum(parts.global_phase, own.number)), lower);
        std::vector<Qubit> no_controls;
        emit_variant(out, operation, tidied(gap), no_controls);
        out.global_phase(lower);
    } else if (whole) {
        repeat_range(out, block, parts, exponent.number);
        out.global_phase(raised(parts.global_phase));
    } else if (exponent.unknown) {
        refuse("a compound gate cannot be raised to a power that depends on the unbound " +
               out.formulas.names_in(exponent.unknown.node));
    } else {
        raise_through_matrix(out, block, parts, exponent.number);
    }
    copy_range(out, block, parts.end, block.size());
}

}  // namespace zx::reader
