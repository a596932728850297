// The standard gates, with Qiskit's matrices, as primitives with few Hadamards and few non-Clifford phases.
#pragma once

#include <string_view>

#include "reader/builder/emitter.hpp"

namespace zx::reader {

using Angles = std::span<const double>;

// A view of a gate's angles: plain numbers, or angles that may depend on parameters.
class GateAngles {
   public:
    GateAngles() = default;
    GateAngles(const std::convertible_to<Angles> auto& numbers) : numbers_(numbers) {}
    GateAngles(const std::convertible_to<std::span<const Angle>> auto& angles) : angles_(angles) {}

    Angle operator[](std::size_t index) const { return angles_.empty() ? numbers_[index] : angles_[index]; }

   private:
    Angles numbers_;
    std::span<const Angle> angles_;
};

inline constexpr int kAnyNumber = -1;  // of qubits: one or more

struct StandardGate {
    std::string_view name;
    int parameters;
    int qubits;
    void (*lower)(Emitter&, const GateAngles&, Qubits);
    bool in_qelib = false;  // part of qelib1.inc, as Qiskit extends it
};

std::span<const StandardGate> standard_gates();
const StandardGate* find_standard_gate(std::string_view name);

// Refuses a call with the wrong number of parameters or qubits.
void check_signature(std::string_view name, int parameters, int qubits, std::size_t given_parameters,
                     std::size_t given_qubits);

// e^{i angle} when the last qubit is |-> and the others are 1. The angle pi gives NOT.
void x_phase(Emitter& out, Qubits qubits, Angle angle);

// exp(-i angle/2 P), where P has one of the letters X, Y and Z for each qubit.
void pauli_rotation(Emitter& out, std::string_view letters, Qubits qubits, Angle angle);

}  // namespace zx::reader
