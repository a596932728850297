// A list of primitive operations, laid out as circuits/circuit.py describes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "common/ops.hpp"
#include "reader/formulas/formulas.hpp"
#include "reader/limits.hpp"

namespace zx::reader {

using Qubit = std::int32_t;
using Qubits = std::span<const Qubit>;

// The Frame operations of a gate, taken alone, multiply to the identity, so a control can pass them by.
enum class Role : std::uint8_t { Core, Frame };

struct Primitive {
    Op kind;
    Qubits qubits;
    double angle;
    Role role;
    Unknown unknown = {};  // adds to the angle

    Angle whole_angle() const { return {angle, unknown}; }
};

struct Tape {
    std::vector<std::uint8_t> kinds;
    std::vector<double> angles;
    std::vector<std::int64_t> offsets{0};
    std::vector<Qubit> operands;
    std::vector<Role> roles;
    std::vector<Unknown> unknowns;  // only as far as the last operation that has one
    Formulas formulas;              // of a finished tape

    std::size_t size() const { return kinds.size(); }

    Primitive operator[](std::size_t index) const {
        const Qubits qubits(operands.data() + offsets[index], operands.data() + offsets[index + 1]);
        return {static_cast<Op>(kinds[index]), qubits, angles[index], roles[index],
                index < unknowns.size() ? unknowns[index] : Unknown{}};
    }

    // The operation's qubits must not point into this tape.
    void push(const Primitive& operation) {
        if (size() >= kMaxGates) refuse_over(kMaxGates, "gates after expansion");
        if (operands.size() + operation.qubits.size() > kMaxOperands)
            refuse_over(kMaxOperands, "operands of gates after expansion");
        // Growing first means that running out of memory leaves the arrays in step.
        if (size() == room_) grow(2 * size());
        if (operands.size() + operation.qubits.size() > operands.capacity())
            operands.reserve(2 * operands.size() + operation.qubits.size() + kLeastRoom);
        if (operation.unknown) {
            unknowns.resize(size() + 1);
            unknowns.back() = operation.unknown;
        }
        kinds.push_back(static_cast<std::uint8_t>(operation.kind));
        angles.push_back(operation.angle);
        roles.push_back(operation.role);
        for (const Qubit qubit : operation.qubits) operands.push_back(qubit);
        offsets.push_back(std::ssize(operands));
    }

    // Spares a long list of gates most of its growing.
    void expect(std::size_t count) {
        grow(count);
        operands.reserve(2 * count);
    }

    void truncate(std::size_t count) {
        kinds.resize(count);
        angles.resize(count);
        roles.resize(count);
        if (unknowns.size() > count) unknowns.resize(count);
        offsets.resize(count + 1);
        operands.resize(offsets.back());
    }

   private:
    static constexpr std::size_t kLeastRoom = 64;

    void grow(std::size_t wanted) {
        const std::size_t room = std::min(wanted + kLeastRoom, kMaxGates);
        kinds.reserve(room);
        angles.reserve(room);
        roles.reserve(room);
        offsets.reserve(room + 1);
        room_ = room;
    }

    std::size_t room_ = 0;
};

}  // namespace zx::reader
