// A checked circuit with its events, and what is asked of it.
#pragma once

#include <unordered_map>

#include "common/events.hpp"
#include "diagram/gates.hpp"
#include "shots/noise.hpp"

namespace zx::shots {

// A loop is stopped after this many rounds, and all loops of a shot together after this many gates and events.
inline constexpr std::int64_t kMostRounds = 100'000, kMostLoopedSteps = 50'000'000;

// Becomes InputError, at the place of the loop with this number.
struct EndlessLoop {
    int loop;
};

// The arrays are those of circuits/circuit.py and circuits/events.py, and must outlive it.
class Script {
   public:
    struct Entry {
        Event kind;
        std::size_t position;
        std::span<const std::int32_t> operands;
    };
    // What an If or a While holds.
    struct Body {
        std::size_t end = 0;
        bool loops = false, changes_frame = false;
    };

    Script(Gates gates, std::span<const std::uint8_t> kinds, std::span<const std::int64_t> positions,
           std::span<const std::int64_t> offsets, std::span<const std::int32_t> operands, int bits,
           std::vector<Channel> channels);

    const Gates gates;
    const int bits;
    const std::vector<Channel> channels;
    std::size_t most_operands = 1;  // of a gate

    std::size_t size() const { return kinds_.size(); }
    Entry operator[](std::size_t at) const {
        return {Event{kinds_[at]}, std::size_t(positions_[at]),
                operands_.subspan(offsets_[at], offsets_[at + 1] - offsets_[at])};
    }
    const Body& body(std::size_t at) const { return bodies_.at(at); }
    // Whether some condition could be met either by rotations or by compiling each branch.
    bool has_choice() const;

   private:
    void check(const Entry& entry) const;
    bool changes_frame(std::size_t first_gate, std::size_t last_gate) const;

    std::span<const std::uint8_t> kinds_;
    std::span<const std::int64_t> positions_, offsets_;
    std::span<const std::int32_t> operands_;
    std::unordered_map<std::size_t, Body> bodies_;
};

// A shot's outputs are the bits in `reported`, then the qubits marked ? in `last`, then the product of its Paulis if
// it has any. A shot is rejected unless the bits in `required` are 0, and the qubits are found in the states of `last`.
struct Question {
    std::string input;  // 0 1 + - for each qubit
    std::string last;   // . ? X Y Z, or a state: 0 1 + - r l
    // Twice a bit's number, plus 1 to negate it. A negative number is the constant 0.
    std::vector<std::int64_t> reported, required;

    std::size_t outputs() const;
    void check(const Script& script) const;
};

}  // namespace zx::shots
