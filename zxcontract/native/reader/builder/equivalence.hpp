// Tells whether two small circuits have the same matrix.
#pragma once

#include "reader/builder/tape.hpp"

namespace zx::reader {

// Compares their action on one generic state of `qubits`, which must hold every operand of both.
bool same_action(const Tape& left, const Tape& right, Qubits qubits, bool up_to_phase);

}  // namespace zx::reader
