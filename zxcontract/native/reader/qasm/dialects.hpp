// The gates and instructions that exporters write without defining them.
#pragma once

#include "reader/builder/gates.hpp"

namespace zx::reader {

const StandardGate* find_braket_gate(std::string_view name);
// What Quantinuum's hqslib1.inc adds to the standard gates, or defines otherwise.
const StandardGate* find_quantinuum_gate(std::string_view name);

// Delays and Aer's save instructions, which leave the state as it is.
bool is_idle_instruction(std::string_view name);
// The same of hqslib1_dev.inc, where they order and group gates in time.
bool is_idle_quantinuum_instruction(std::string_view name);

// Whether G(a + b) = G(a) G(b).
bool angles_add_up(const StandardGate& gate);

// Qiskit tells gates of one name apart by a number: mcx_1, delay_1404.
std::string_view without_variant_number(std::string_view name);

}  // namespace zx::reader
