// The gate modifiers. Each rewrites the emitter's innermost open block.
#pragma once

#include "reader/builder/emitter.hpp"

namespace zx::reader {

void invert_block(Emitter& out);

// The block acts when the qubits `on` are 1 and the qubits `off` are 0. It must not touch them itself.
void control_block(Emitter& out, Qubits on, Qubits off);

// A fractional power takes each eigenvalue's angle in (-pi, pi]. Where the block or the exponent depends on
// parameters, a power whose angles are not linear in them is refused.
void raise_block(Emitter& out, Angle exponent);

}  // namespace zx::reader
