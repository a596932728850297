#include "diagram/gates.hpp"

#include <algorithm>
#include <cmath>

namespace zx {

Gates::Gates(int qubits, std::span<const std::uint8_t> kinds, std::span<const double> angles,
             std::span<const std::int64_t> offsets, std::span<const std::int32_t> operands)
    : qubits_(qubits), kinds_(kinds), angles_(angles), offsets_(offsets), operands_(operands) {
    require(qubits >= 0 && qubits <= 1 << 26, "the number of qubits is out of range");
    require(angles.size() == size() && offsets.size() == size() + 1, "the circuit's arrays differ in length");
    require(offsets.front() >= 0 && offsets.back() <= std::ssize(operands) && std::ranges::is_sorted(offsets),
            "the circuit's offsets are out of order or out of range");
    std::vector<std::size_t> last_use(qubits, size());
    for (std::size_t at = 0; at < size(); ++at) {
        const Gate gate = (*this)[at];
        const std::size_t arity = gate.qubits.size();
        require(gate.kind <= Op::Parity && std::isfinite(gate.angle), "an operation or its angle is invalid");
        require(gate.kind == Op::H      ? arity == 1
                : gate.kind == Op::Swap ? arity == 2
                                        : gate.kind != Op::Not || arity,
                "an operation has the wrong number of qubits");
        for (int qubit : gate.qubits) {
            require(qubit >= 0 && qubit < qubits && last_use[qubit] != at, "a qubit is out of range or repeated");
            last_use[qubit] = at;
        }
    }
}

std::vector<std::size_t> Gates::light_cone(std::string_view middle) const {
    // Going backwards, each qubit records which of Z and X the operator so far may fail to commute with.
    enum : std::uint8_t { kBlocksZ = 1, kBlocksX = 2, kBlocksBoth = 3 };
    std::vector<std::uint8_t> blocks(qubits_);
    for (int qubit = 0; qubit < qubits_; ++qubit) {
        const char symbol = middle[qubit];
        const bool along_y = symbol == 'Y' || symbol == 'r' || symbol == 'l';
        blocks[qubit] = symbol == '.' ? 0 : along_y ? kBlocksBoth : along_x(symbol) ? kBlocksZ : kBlocksX;
    }
    std::vector<std::size_t> kept;
    for (std::size_t at = size(); at--;) {
        const Gate gate = (*this)[at];
        const auto is_target = [&](int qubit) { return gate.kind == Op::Not && qubit == gate.qubits.back(); };
        const bool mixes = gate.kind == Op::H || gate.kind == Op::Swap;
        const bool matters = std::ranges::any_of(gate.qubits, [&](int qubit) {
            return blocks[qubit] & (mixes ? kBlocksBoth : is_target(qubit) ? kBlocksX : kBlocksZ);
        });
        if (!matters) continue;
        kept.push_back(at);
        std::uint8_t& first = blocks[gate.qubits.front()];
        if (gate.kind == Op::H) first = (first >> 1 | first << 1) & kBlocksBoth;
        else if (gate.kind == Op::Swap) std::swap(first, blocks[gate.qubits.back()]);
        else
            for (int qubit : gate.qubits) blocks[qubit] |= is_target(qubit) ? kBlocksZ : kBlocksX;
    }
    std::ranges::reverse(kept);
    return kept;
}

}  // namespace zx
