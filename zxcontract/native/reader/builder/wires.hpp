// The qubits and bits of a circuit, and what happens to them besides gates: the events of circuits/events.py.
#pragma once

#include <functional>
#include <optional>
#include <utility>

#include "common/events.hpp"
#include "reader/builder/tape.hpp"

namespace zx::reader {

// A line of a source file, or the number of an instruction in a circuit object.
struct SourcePlace {
    std::int32_t source = 0, position = 0;
};

using Bit = std::int32_t;
using Bits = std::span<const Bit>;

struct NoiseChannel {
    std::vector<double> probabilities;
    std::vector<std::string> words;
};

struct EventList {
    std::vector<std::uint8_t> kinds;
    std::vector<std::int64_t> positions, offsets{0};
    std::vector<std::int32_t> operands;
};

class Wires {
   public:
    // Qubits can be declared at any time, so ancillas are numbered from here until `number_ancillas`.
    static constexpr Qubit kFirstAncilla = kMaxQubits;

    // Events are placed among the gates of this tape.
    explicit Wires(const Tape& tape) : tape_(&tape) {}

    // A label and a position together name a place: "adder.qasm, line " and 7.
    std::vector<std::string> labels;
    std::function<std::string()> locate;                // the place being read
    std::vector<std::pair<Qubit, SourcePlace>> resets;  // those before a qubit's first gate

    EventList events;
    std::vector<NoiseChannel> channels;
    std::vector<std::string> loop_places;
    std::vector<Bit> detectors, observables;
    std::optional<std::string> dynamic;  // why the circuit is not unitary, with the place

    std::string describe(SourcePlace place) const { return labels[place.source] + std::to_string(place.position); }
    Qubit qubits() const { return static_cast<Qubit>(wires_.size()); }
    Qubit ancillas() const { return static_cast<Qubit>(ancillas_.size()); }
    Bit bits() const { return static_cast<Bit>(bits_.size()); }
    bool has_qubit(std::int64_t index) const {
        return (index >= 0 && index < qubits()) || (index >= kFirstAncilla && index < kFirstAncilla + ancillas());
    }
    bool in_branch() const { return depth_ > 0; }

    // Both declare some, and return the index of the first.
    Qubit add_qubits(std::int64_t count);
    Bit add_bits(std::int64_t count);
    // Neither is reported in a shot.
    Qubit new_ancilla();
    Bit new_bit();

    void check_distinct(Qubits qubits, std::string_view gate) {
        ++calls_;
        for (const Qubit qubit : qubits)
            if (std::exchange(wire(qubit).last_call, calls_) == calls_)
                refuse(quote(gate) + " is given the same qubit twice");
    }

    void apply_gate(Qubits qubits, std::string_view gate) {
        check_distinct(qubits, gate);
        for (const Qubit qubit : qubits) {
            if (wire(qubit).is_measured && !dynamic) note_gate_after_measurement(qubit, gate);
            wire(qubit).has_gates = true;
        }
    }

    // Gives the cause by which questions about unitary circuits refuse this one. Only the first is kept, so a reader
    // that has better words than the calls below says them first.
    void make_dynamic(std::string_view cause);

    // A negative bit discards the outcome.
    void measure(Qubit qubit, Bit bit, SourcePlace place);
    void reset(Qubit qubit, SourcePlace place);
    void assign_xor(Bit target, Bits sources, bool constant);
    void assign_and(Bit target, Bit first, Bit second);
    void begin_if(Bit condition);
    void begin_while(Bit condition);
    void end();
    int add_channel(NoiseChannel channel);
    void noise(int channel, std::span<const std::int32_t> targets);
    // Once any bit is reported, a shot has those bits in that order, instead of the declared ones that are written.
    void report(Bit bit) { reported_.push_back(checked_bit(bit)); }
    void detector(Bit bit);
    void observable(Bit bit);

    Bit checked_bit(std::int64_t index) const;
    std::vector<Bit> record() const;
    // For each declared or reported bit, the qubit that was last measured into it, or -1.
    std::vector<Qubit> measured() const;
    // Gives the ancillas the numbers after the declared qubits, here and on the finished tape.
    void number_ancillas(Tape& tape);

   private:
    struct Wire {
        std::uint64_t last_call = 0;
        SourcePlace measurement;
        bool has_gates = false, is_measured = false, is_reset = false;
    };
    struct BitState {
        Qubit holds = -1;
        bool declared = false, written = false;
    };

    Wire& wire(Qubit qubit) { return qubit < kFirstAncilla ? wires_[qubit] : ancillas_[qubit - kFirstAncilla]; }
    void note_gate_after_measurement(Qubit qubit, std::string_view gate);
    void push(Event kind, std::initializer_list<std::int32_t> first, std::span<const std::int32_t> rest = {});
    void begin(Event kind, std::initializer_list<std::int32_t> operands);

    const Tape* tape_;
    std::vector<Wire> wires_, ancillas_;
    std::vector<BitState> bits_;
    std::vector<Bit> reported_;
    std::vector<std::size_t> ancilla_operands_;  // places in events.operands
    std::int64_t declared_bits_ = 0;
    std::uint64_t calls_ = 0;
    int depth_ = 0;
};

}  // namespace zx::reader
