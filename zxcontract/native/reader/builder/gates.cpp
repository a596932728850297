#include "reader/builder/gates.hpp"

#include <unordered_map>

#include "reader/builder/modifiers.hpp"

namespace zx::reader {
namespace {

using Lower = void (*)(Emitter&, const GateAngles&, Qubits);

// Two phases on one qubit. They stay apart when their sum would lose the smaller one's digits.
void two_phases(Emitter& out, Qubit qubit, Angle first, Angle second, Role role = Role::Core) {
    constexpr double kWidestRatio = 1e3;
    const double small = std::min(std::abs(first.number), std::abs(second.number));
    const double large = std::max(std::abs(first.number), std::abs(second.number));
    if (small * kWidestRatio >= large && !first.unknown && !second.unknown)
        return out.p(qubit, settled_sum(first.number, second.number), role);
    out.p(qubit, first, role);
    out.p(qubit, second, role);
}

// A rotation about the axis that lies at `azimuth + offset` from X in the XY plane.
void equator_rotation(Emitter& out, Qubits qubit, Angle angle, Angle azimuth, double offset) {
    if (tidied(angle) != 0) {
        two_phases(out, qubit[0], -azimuth, -offset, Role::Frame);
        x_phase(out, qubit, angle);
        two_phases(out, qubit[0], offset, azimuth, Role::Frame);
    }
    out.global_phase(-angle / 2);
}

void euler_rotation(Emitter& out, Qubits qubit, Angle theta, Angle phi, Angle lambda) {
    const int turn = eighths(theta).value_or(-1);
    if (turn == 0 || out.in_block()) {
        // This form leaves the least to control.
        equator_rotation(out, qubit, theta, -lambda, kPi / 2);
        two_phases(out, qubit[0], phi, lambda);
    } else if (turn == 2 || turn == 6) {
        // A quarter turn needs one Hadamard.
        two_phases(out, qubit[0], lambda, turn == 2 ? kPi : 0);
        out.h(qubit[0]);
        two_phases(out, qubit[0], phi, turn == 2 ? 0 : kPi);
        if (std::cos(theta.number / 2) < 0) out.global_phase(kPi);
    } else if (turn == 4) {
        two_phases(out, qubit[0], lambda, kPi);
        out.x(qubit[0]);
        out.p(qubit[0], phi);
        if (std::sin(theta.number / 2) < 0) out.global_phase(kPi);
    } else {
        two_phases(out, qubit[0], lambda, -kPi / 2);
        x_phase(out, qubit, theta);
        two_phases(out, qubit[0], phi, kPi / 2);
        out.global_phase(-theta / 2);
    }
}

// The first qubit controls the gate on the rest.
template <Lower gate>
void controlled(Emitter& out, const GateAngles& angles, Qubits qubits) {
    out.open_block();
    gate(out, angles, qubits.subspan(1));
    control_block(out, qubits.first(1), {});
    out.close_block();
}

// Where a gate below is given more qubits than its name says, the leading ones are controls.
void identity(Emitter&, const GateAngles&, Qubits) {}
void hadamard(Emitter& out, const GateAngles&, Qubits qubits) { out.h(qubits[0]); }
void pauli_x(Emitter& out, const GateAngles&, Qubits qubits) { out.flip(qubits); }
void swap(Emitter& out, const GateAngles&, Qubits qubits) { out.swap(qubits); }
void phase(Emitter& out, const GateAngles& angles, Qubits qubits) { out.phase(qubits, angles[0]); }

void pauli_y(Emitter& out, const GateAngles&, Qubits qubits) {
    out.p(qubits.back(), -kPi / 2, Role::Frame);
    out.flip(qubits);
    out.p(qubits.back(), kPi / 2, Role::Frame);
}

template <int kEighths>
void fixed_phase(Emitter& out, const GateAngles&, Qubits qubits) {
    out.tape.push({Op::Phase, qubits, kEighths * (kPi / 4), Role::Core});
}

template <int kSign>
void root_x(Emitter& out, const GateAngles&, Qubits qubits) {
    x_phase(out, qubits, kSign * kPi / 2);
}

template <char... kLetters>
void rotation(Emitter& out, const GateAngles& angles, Qubits qubits) {
    static constexpr char letters[] = {kLetters...};
    pauli_rotation(out, {letters, sizeof letters}, qubits, angles[0]);
}

void r(Emitter& out, const GateAngles& angles, Qubits qubits) {
    equator_rotation(out, qubits, angles[0], angles[1], 0);
}
void u2(Emitter& out, const GateAngles& angles, Qubits qubits) {
    euler_rotation(out, qubits, kPi / 2, angles[0], angles[1]);
}
void u3(Emitter& out, const GateAngles& angles, Qubits qubits) {
    euler_rotation(out, qubits, angles[0], angles[1], angles[2]);
}

void u3_with_phase(Emitter& out, const GateAngles& angles, Qubits qubits) {
    u3(out, angles, qubits);
    out.global_phase(angles[3]);
}

void iswap(Emitter& out, const GateAngles&, Qubits qubits) {
    out.parity(qubits, kPi / 2);
    out.swap(qubits);
}

void dcx(Emitter& out, const GateAngles&, Qubits qubits) {
    out.cx(qubits[0], qubits[1]);
    out.cx(qubits[1], qubits[0]);
}

void ecr(Emitter& out, const GateAngles&, Qubits qubits) {
    pauli_rotation(out, "ZX", qubits, kPi / 2);
    out.x(qubits[0]);
}

// xx_plus_yy and xx_minus_yy.
template <int kSign>
void exchange(Emitter& out, const GateAngles& angles, Qubits qubits) {
    out.p(qubits[0], angles[1] * kSign, Role::Frame);
    pauli_rotation(out, "XX", qubits, angles[0] / 2);
    pauli_rotation(out, "YY", qubits, angles[0] * kSign / 2);
    out.p(qubits[0], angles[1] * -kSign, Role::Frame);
}

// T, then its inverse on the parity with `control`, which the target keeps.
void t_pair(Emitter& out, Qubit control, Qubit target) {
    out.p(target, kPi / 4);
    out.cx(control, target);
    out.p(target, -kPi / 4);
}

// The Toffoli gates up to relative phases, with four and eight T gates.
void rccx(Emitter& out, const GateAngles&, Qubits qubits) {
    const Qubit target = qubits[2];
    out.h(target, Role::Frame);
    t_pair(out, qubits[1], target);
    out.cx(qubits[0], target);
    t_pair(out, qubits[1], target);
    out.h(target, Role::Frame);
}

void rc3x(Emitter& out, const GateAngles&, Qubits qubits) {
    const Qubit target = qubits[3];
    const auto turn_target = [&] {
        out.h(target, Role::Frame);
        t_pair(out, qubits[2], target);
        out.h(target, Role::Frame);
    };
    turn_target();
    for (int half = 0; half < 2; ++half) {
        out.cx(qubits[0], target);
        t_pair(out, qubits[1], target);
    }
    turn_target();
}

constexpr bool kQelib = true;

constexpr StandardGate kGates[] = {
    {"U", 3, 1, u3},
    {"CX", 0, 2, pauli_x},
    {"gphase", 1, 0, phase},

    {"id", 0, 1, identity, kQelib},
    {"u0", 1, 1, identity, kQelib},
    {"h", 0, 1, hadamard, kQelib},
    {"x", 0, 1, pauli_x, kQelib},
    {"y", 0, 1, pauli_y, kQelib},
    {"z", 0, 1, fixed_phase<4>, kQelib},
    {"s", 0, 1, fixed_phase<2>, kQelib},
    {"sdg", 0, 1, fixed_phase<-2>, kQelib},
    {"t", 0, 1, fixed_phase<1>, kQelib},
    {"tdg", 0, 1, fixed_phase<-1>, kQelib},
    {"sx", 0, 1, root_x<1>, kQelib},
    {"sxdg", 0, 1, root_x<-1>, kQelib},
    {"p", 1, 1, phase, kQelib},
    {"u1", 1, 1, phase, kQelib},
    {"phase", 1, 1, phase},
    {"rx", 1, 1, rotation<'X'>, kQelib},
    {"ry", 1, 1, rotation<'Y'>, kQelib},
    {"rz", 1, 1, rotation<'Z'>, kQelib},
    {"r", 2, 1, r},
    {"u2", 2, 1, u2, kQelib},
    {"u3", 3, 1, u3, kQelib},
    {"u", 3, 1, u3, kQelib},

    {"cx", 0, 2, pauli_x, kQelib},
    {"cy", 0, 2, pauli_y, kQelib},
    {"cz", 0, 2, fixed_phase<4>, kQelib},
    {"cs", 0, 2, fixed_phase<2>},
    {"csdg", 0, 2, fixed_phase<-2>},
    {"ch", 0, 2, controlled<hadamard>, kQelib},
    {"csx", 0, 2, root_x<1>, kQelib},
    {"cp", 1, 2, phase, kQelib},
    {"cu1", 1, 2, phase, kQelib},
    {"cphase", 1, 2, phase},
    {"crx", 1, 2, controlled<rotation<'X'>>, kQelib},
    {"cry", 1, 2, controlled<rotation<'Y'>>, kQelib},
    {"crz", 1, 2, controlled<rotation<'Z'>>, kQelib},
    {"cu3", 3, 2, controlled<u3>, kQelib},
    {"cu", 4, 2, controlled<u3_with_phase>, kQelib},
    {"swap", 0, 2, swap, kQelib},
    {"iswap", 0, 2, iswap},
    {"dcx", 0, 2, dcx},
    {"ecr", 0, 2, ecr},
    {"rxx", 1, 2, rotation<'X', 'X'>, kQelib},
    {"ryy", 1, 2, rotation<'Y', 'Y'>},
    {"rzz", 1, 2, rotation<'Z', 'Z'>, kQelib},
    {"rzx", 1, 2, rotation<'Z', 'X'>},
    {"xx_plus_yy", 2, 2, exchange<1>},
    {"xx_minus_yy", 2, 2, exchange<-1>},

    {"ccx", 0, 3, pauli_x, kQelib},
    {"ccz", 0, 3, fixed_phase<4>},
    {"cswap", 0, 3, controlled<swap>, kQelib},
    {"rccx", 0, 3, rccx, kQelib},
    {"rc3x", 0, 4, rc3x, kQelib},
    {"rcccx", 0, 4, rc3x},
    {"c3x", 0, 4, pauli_x, kQelib},
    {"c3sqrtx", 0, 4, root_x<1>, kQelib},
    {"c3sx", 0, 4, root_x<1>},
    {"c4x", 0, 5, pauli_x, kQelib},
    {"mcx", 0, kAnyNumber, pauli_x},
    {"mcx_gray", 0, kAnyNumber, pauli_x},
    {"mcp", 1, kAnyNumber, phase},
    {"mcphase", 1, kAnyNumber, phase},
    {"mcu1", 1, kAnyNumber, phase},
};

}  // namespace

std::span<const StandardGate> standard_gates() { return kGates; }

const StandardGate* find_standard_gate(std::string_view name) {
    static const auto by_name = [] {
        std::unordered_map<std::string_view, const StandardGate*> table;
        for (const auto& gate : kGates) table[gate.name] = &gate;
        return table;
    }();
    const auto found = by_name.find(name);
    return found == by_name.end() ? nullptr : found->second;
}

void check_signature(std::string_view name, int parameters, int qubits, std::size_t given_parameters,
                     std::size_t given_qubits) {
    if (std::cmp_not_equal(parameters, given_parameters))
        refuse(quote(name) + " takes " + counted(parameters, "parameter") + ", not " +
               std::to_string(given_parameters));
    if (qubits == kAnyNumber && given_qubits == 0) refuse(quote(name) + " needs at least one qubit");
    if (qubits != kAnyNumber && std::cmp_not_equal(qubits, given_qubits))
        refuse(quote(name) + " acts on " + counted(qubits, "qubit") + ", not " + std::to_string(given_qubits));
}

void x_phase(Emitter& out, Qubits qubits, Angle angle) {
    angle = tidied(angle);
    if (angle == 0) return;
    if (angle == kPi) return out.flip(qubits);
    out.h(qubits.back(), Role::Frame);
    out.phase(qubits, angle);
    out.h(qubits.back(), Role::Frame);
}

void pauli_rotation(Emitter& out, std::string_view letters, Qubits qubits, Angle angle) {
    out.global_phase(-angle / 2);
    angle = tidied(angle);
    if (angle == 0 || qubits.empty()) return;
    // A half turn is the Pauli product itself, which needs no Hadamard.
    const bool half_turn = angle == kPi;
    for (std::size_t i = 0; i < qubits.size(); ++i) {
        if (letters[i] == 'Y') out.p(qubits[i], -kPi / 2, Role::Frame);
        if (letters[i] != 'Z' && !half_turn) out.h(qubits[i], Role::Frame);
    }
    if (!half_turn) out.parity(qubits, angle);
    for (std::size_t i = qubits.size(); i-- > 0;) {
        if (half_turn) letters[i] == 'Z' ? out.p(qubits[i], kPi) : out.x(qubits[i]);
        else if (letters[i] != 'Z') out.h(qubits[i], Role::Frame);
        if (letters[i] == 'Y') out.p(qubits[i], kPi / 2, Role::Frame);
    }
}

}  // namespace zx::reader
