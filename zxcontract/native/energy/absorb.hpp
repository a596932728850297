// From gates to rotations: every Clifford gate is commuted to the end, and into the terms.
#pragma once

#include <string>

#include "energy/cone.hpp"

namespace zx::energy {

// A circuit's gates, as circuits/circuit.py has them. A gate's angle is its quarter turns, which must make a Clifford
// gate, plus scales[i] times slot slots[i] wherever gates[i] names it; `gates` never falls. Slot 0 always holds pi.
struct Gates {
    std::span<const std::uint8_t> kinds, quarters;
    std::span<const std::int64_t> offsets;
    std::span<const std::int32_t> operands, gates, slots;
    std::span<const double> scales;
};

// The input has one of 0 1 + - for each qubit. A term has X, Y, Z, a dot, or a projector: 0 1 + - r l.
// Throws std::overflow_error, with the cause, rather than take more than those bytes or nanoseconds.
std::pair<Cone, Row> absorbed(const Gates& gates, const std::string& input, const std::vector<std::string>& terms,
                              std::span<const double> weights, double bytes, double nanoseconds, Team& team);

}  // namespace zx::energy
