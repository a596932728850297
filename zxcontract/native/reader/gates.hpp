// The standard gates, with Qiskit's matrices, as primitives with few Hadamards and few non-Clifford phases.
#pragma once

#include <string_view>

#include "reader/emitter.hpp"

namespace zx::reader {

using Angles = std::span<const double>;

inline constexpr int kAnyNumber = -1;  // of qubits: one or more

struct StandardGate {
    std::string_view name;
    int parameters;
    int qubits;
    void (*lower)(Emitter&, Angles, Qubits);
    bool in_qelib = false;  // part of qelib1.inc, as Qiskit extends it
};

std::span<const StandardGate> standard_gates();
const StandardGate* find_standard_gate(std::string_view name);

// Refuses a call with the wrong number of parameters or qubits.
void check_signature(std::string_view name, int parameters, int qubits, std::size_t given_parameters,
                     std::size_t given_qubits);

// e^{i angle} when the last qubit is |-> and the others are 1. The angle pi gives NOT.
void x_phase(Emitter& out, Qubits qubits, double angle);

// exp(-i angle/2 P), where P has one of the letters X, Y and Z for each qubit.
void pauli_rotation(Emitter& out, std::string_view letters, Qubits qubits, double angle);

}  // namespace zx::reader
