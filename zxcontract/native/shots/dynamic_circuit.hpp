// A checked circuit with its events, and what is asked of it.
#pragma once

#include <unordered_map>

#include "common/events.hpp"
#include "diagram/gates.hpp"
#include "shots/noise.hpp"

namespace zx::shots {

// The arrays of circuits/circuit.py and circuits/events.py.
struct GateArrays {
    std::span<const std::uint8_t> kinds;
    std::span<const double> angles;
    std::span<const std::int64_t> offsets;
    std::span<const std::int32_t> operands;
};
struct EventArrays {
    std::span<const std::uint8_t> kinds;
    std::span<const std::int64_t> positions, offsets;
    std::span<const std::int32_t> operands;
};

struct CircuitEvent {
    Event kind;
    std::size_t position;  // of the gate that it comes before
    std::span<const std::int32_t> operands;
};

enum class OperandRole { Qubit, ReadBit, WrittenBit, Other };

// What an If or a While holds.
struct ControlBody {
    std::size_t end = 0, measurements = 0;
    bool loops = false, changes_tableau = false, noisy = false;
};

// Whether a channel's letter is on a bit rather than a qubit.
inline bool flips_a_bit(char letter) { return letter == '0' || letter == '1'; }

// Qubits that no gate or event names are idle. They are left out, and the others numbered from 0.
class DynamicCircuit {
   public:
    // The arrays must outlive it.
    DynamicCircuit(int qubits, const GateArrays& gate_arrays, const EventArrays& events, int bits,
                   std::vector<PauliChannel> channels);
    DynamicCircuit(const DynamicCircuit&) = delete;

    Gates gates;
    const int declared_qubits, bits;
    const std::vector<PauliChannel> channels;
    std::vector<int> declared_numbers;  // by qubit
    std::size_t most_operands = 1;      // of a gate

    std::size_t size() const { return events_.kinds.size(); }
    CircuitEvent operator[](std::size_t at) const {
        const auto& offsets = events_.offsets;
        return {Event{events_.kinds[at]}, std::size_t(events_.positions[at]),
                events_.operands.subspan(offsets[at], offsets[at + 1] - offsets[at])};
    }
    OperandRole role_of(const CircuitEvent& event, std::size_t place) const;
    const ControlBody& body(std::size_t at) const { return bodies_.at(at); }
    int number_of(int declared) const;  // -1 if it is idle
    // Whether an event may read the bit once a shot stands at event `at`, which is an If or a While.
    bool may_read(int bit, std::size_t at) const { return at < read_until_[bit]; }
    // Whether some condition could be met either by rotations or by compiling each branch.
    bool has_choice() const;

   private:
    bool is_valid(const CircuitEvent& event) const;
    void drop_idle_qubits(const GateArrays& arrays);
    void find_bodies();
    void find_last_reads();
    bool changes_tableau(std::size_t first_gate, std::size_t last_gate) const;

    EventArrays events_;
    std::vector<std::int32_t> gate_operands_, event_operands_;  // if qubits were renumbered
    std::unordered_map<std::size_t, ControlBody> bodies_;
    std::vector<std::size_t> read_until_;  // by bit
};

// A shot's outputs are the bits in `reported`, then the qubits marked ? in `last`, then the product of its Paulis if
// it has any. A shot is rejected unless the bits in `required` are 0, and the qubits are found in the states of `last`.
struct ShotReadout {
    std::string input;  // 0 1 + - for each declared qubit
    std::string last;   // . ? X Y Z, or a state: 0 1 + - r l
    // Twice a bit's number, plus 1 to negate it. A negative number is the constant 0.
    std::vector<std::int64_t> reported, required;

    std::size_t outputs() const;
    void check(const DynamicCircuit& circuit) const;
};

}  // namespace zx::shots
