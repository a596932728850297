// The primitive operations of a circuit. circuits/circuit.py has the same numbers and says what each does.
#pragma once

#include <cstdint>

namespace zx {

enum class Op : std::uint8_t { H = 0, Not = 1, Swap = 2, Phase = 3, Parity = 4 };

}  // namespace zx
