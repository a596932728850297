// What has happened to each qubit and bit so far, which decides whether the circuit is still unitary.
#pragma once

#include <utility>

#include "reader/tape.hpp"

namespace zx::reader {

// A line of a source file, or the number of an instruction in a circuit object.
struct Place {
    std::int32_t source = 0, position = 0;
};

class Wires {
   public:
    // A label and a position together name a place: "adder.qasm, line " and 7.
    std::vector<std::string> labels;
    std::vector<Qubit> measured;  // by bit
    std::vector<std::pair<Qubit, Place>> resets;

    std::string describe(Place place) const { return labels[place.source] + std::to_string(place.position); }
    Qubit qubits() const { return static_cast<Qubit>(wires_.size()); }

    // Both return the index of the first one added.
    Qubit add_qubits(std::int64_t count) {
        const Qubit first = qubits();
        if (count > kMaxQubits - first) refuse_over(kMaxQubits, "qubits");
        wires_.resize(first + count);
        return first;
    }
    int add_bits(std::int64_t count) {
        const auto first = static_cast<int>(measured.size());
        if (count > kMaxQubits - first) refuse_over(kMaxQubits, "classical bits");
        measured.resize(first + count, -1);
        return first;
    }

    void check_distinct(Qubits qubits, std::string_view gate) {
        ++calls_;
        for (const Qubit qubit : qubits)
            if (std::exchange(wires_[qubit].last_call, calls_) == calls_)
                refuse(quote(gate) + " is given the same qubit twice");
    }

    void apply_gate(Qubits qubits, std::string_view gate) {
        check_distinct(qubits, gate);
        for (const Qubit qubit : qubits) {
            Wire& wire = wires_[qubit];
            if (wire.is_measured)
                refuse("mid-circuit measurement is not supported: " + quote(gate) + " acts on qubit " +
                       std::to_string(qubit) + " after it was measured (" + describe(wire.measurement) + ")");
            wire.has_gates = true;
        }
    }

    // A negative bit discards the outcome.
    void measure(Qubit qubit, int bit, Place place) {
        wires_[qubit].is_measured = true;
        wires_[qubit].measurement = place;
        if (bit >= 0) measured[bit] = qubit;
    }

    void reset(Qubit qubit, Place place) {
        Wire& wire = wires_[qubit];
        if (wire.has_gates) refuse("a reset after gates is not supported (qubit " + std::to_string(qubit) + ")");
        if (!std::exchange(wire.is_reset, true)) resets.emplace_back(qubit, place);
    }

   private:
    struct Wire {
        std::uint64_t last_call = 0;
        Place measurement;
        bool has_gates = false, is_measured = false, is_reset = false;
    };
    std::vector<Wire> wires_;
    std::uint64_t calls_ = 0;
};

}  // namespace zx::reader
