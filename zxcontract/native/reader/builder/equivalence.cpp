#include "reader/builder/equivalence.hpp"

#include <algorithm>
#include <bit>
#include <complex>
#include <numbers>
#include <utility>

namespace zx::reader {
namespace {

using StateVector = std::vector<std::complex<double>>;

StateVector evolved(StateVector state, const Tape& tape, Qubits qubits) {
    for (std::size_t index = 0; index < tape.size(); ++index) {
        const Primitive operation = tape[index];
        std::size_t mask = 0, last = 0;
        for (const Qubit qubit : operation.qubits) {
            last = std::size_t{1} << (std::ranges::find(qubits, qubit) - qubits.begin());
            mask |= last;
        }
        const auto factor = std::polar(1.0, operation.angle);
        if (operation.kind == Op::Parity) {
            for (std::size_t basis = 0; basis < state.size(); ++basis)
                if (std::popcount(basis & mask) & 1) state[basis] *= factor;
            continue;
        }
        // Visits the basis states in which every operand is 1.
        for (std::size_t basis = mask; basis < state.size(); basis = (basis + 1) | mask) {
            auto &one = state[basis], &zero = state[basis ^ last];
            if (operation.kind == Op::Phase) {
                one *= factor;
            } else if (operation.kind == Op::Not) {
                std::swap(one, zero);
            } else if (operation.kind == Op::Swap) {
                std::swap(zero, state[basis ^ mask ^ last]);
            } else {
                const auto sum = zero + one, difference = zero - one;
                zero = sum / std::numbers::sqrt2;
                one = difference / std::numbers::sqrt2;
            }
        }
    }
    return state;
}

}  // namespace

bool same_action(const Tape& left, const Tape& right, Qubits qubits, bool up_to_phase) {
    constexpr double kTolerance = 1e-12;
    StateVector start(std::size_t{1} << qubits.size());
    for (std::size_t basis = 0; basis < start.size(); ++basis) {
        const auto position = static_cast<double>(basis + 1);
        start[basis] = std::polar(1 + std::sin(position) / 2, position * position);
    }
    const StateVector first = evolved(start, left, qubits), second = evolved(start, right, qubits);
    std::complex<double> overlap = 0;
    for (std::size_t basis = 0; basis < start.size(); ++basis) overlap += first[basis] * std::conj(second[basis]);
    const auto phase = std::polar(1.0, up_to_phase ? std::arg(overlap) : 0);
    for (std::size_t basis = 0; basis < start.size(); ++basis)
        if (std::norm(first[basis] - phase * second[basis]) > kTolerance * kTolerance) return false;
    return true;
}

}  // namespace zx::reader
