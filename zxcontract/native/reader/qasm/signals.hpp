// Boolean functions of measured bits. They are kept as a graph, and become events only when something needs them.
#pragma once

#include <unordered_map>

#include "reader/builder/emitter.hpp"
#include "reader/builder/wires.hpp"

namespace zx::reader {

// Twice the number of a node, plus 1 for its negation. Node 0 is false.
using Signal = std::int32_t;
inline constexpr Signal kFalse = 0, kTrue = 1;
inline bool is_constant(Signal signal) { return signal <= kTrue; }
inline Signal negated(Signal signal) { return signal ^ 1; }

// Thrown where a value must be known. The statement is then run once for each value of the signal.
struct Undecided {
    Signal signal;
};

class SignalGraph {
   public:
    SignalGraph(Emitter& out, Wires& wires) : out_(out), wires_(wires) {}

    // The bit must keep its value for as long as the signal is in use.
    Signal of_bit(Bit bit);
    Signal differ(Signal a, Signal b);
    Signal both(Signal a, Signal b);
    Signal either(Signal a, Signal b) { return negated(both(negated(a), negated(b))); }
    Signal choice(Signal condition, Signal yes, Signal no) { return differ(no, both(condition, differ(yes, no))); }

    // Assumptions hold within a branch, and are dropped in reverse order.
    void assume(Signal signal);
    void drop_assumption();
    bool assumptions_conflict();
    Signal assumed(Signal signal) const {
        const Signal value = nodes_[signal >> 1].assumed;
        return value < 0 ? signal : value ^ (signal & 1);
    }
    // The signal's value under the assumptions. Throws Undecided if they leave it open.
    bool decide(Signal signal);

    // A bit that holds the signal, computed here unless it is at hand.
    Bit bit_of(Signal signal);
    // What was computed inside an IF or a WHILE is not at hand after it.
    std::size_t computed_mark() const { return computed_.size(); }
    void forget_since(std::size_t mark);

    void spend(std::size_t steps) { out_.spend(steps); }

   private:
    enum class Kind : std::uint8_t { Leaf, Xor, And };
    struct SignalNode {
        Kind kind = Kind::Leaf;
        std::int8_t assumed = -1;
        Signal a = kFalse, b = kFalse;
        Bit bits[2] = {-1, -1};  // that hold it and its negation
    };

    Signal add(const SignalNode& node);
    Signal shared(Kind kind, Signal a, Signal b);
    Bit& held(Signal signal) { return nodes_[signal >> 1].bits[signal & 1]; }
    Signal from_leaves(Signal signal, std::vector<Signal>& open_leaves);
    void compute(Signal signal, std::vector<Signal>& needed_first);

    Emitter& out_;
    Wires& wires_;
    std::vector<SignalNode> nodes_{1};
    std::unordered_map<std::uint64_t, Signal> operations_;
    std::vector<Signal> assumptions_, computed_;
};

}  // namespace zx::reader
