// Circuits to diagrams. A state has one of 0 1 + - a qubit. In an output or a projector, ? is a parameter that
// chooses between 0 and 1, and ~ one that chooses between + and -.
#pragma once

#include "diagram/diagram.hpp"
#include "diagram/gates.hpp"

namespace zx {

// <output| C |input>.
Diagram amplitude_diagram(const Gates& gates, std::string_view input, std::string_view output, Team& team);

// <input| C^-1 M C |input>, where M has on each qubit nothing (.), a Pauli (X Y Z) or a projector (0 1 + - ? ~,
// or r and l for the eigenstates of Y).
Diagram doubled_diagram(const Gates& gates, std::string_view input, std::string_view middle, Team& team);

}  // namespace zx
