#include "reader/qasm/signals.hpp"

#include <map>
#include <set>

namespace zx::reader {
namespace {

constexpr std::size_t kStepsPerNode = 8;  // a visit to a node costs about as much as this many plain steps

}  // namespace

Signal SignalGraph::add(const SignalNode& node) {
    if (nodes_.size() >= kMaxGates) refuse_over(kMaxGates, "measured and computed bits");
    nodes_.push_back(node);
    return static_cast<Signal>(2 * (nodes_.size() - 1));
}

Signal SignalGraph::of_bit(Bit bit) { return add({.bits = {bit, -1}}); }

Signal SignalGraph::shared(Kind kind, Signal a, Signal b) {
    spend(kStepsPerNode);
    const auto key = static_cast<std::uint64_t>(a) << 32 | static_cast<std::uint64_t>(b) << 1 | (kind == Kind::And);
    const auto [found, is_new] = operations_.try_emplace(key);
    if (operations_.size() > kMaxKeptItems) refuse_over(kMaxKeptItems, "operations on measured bits");
    if (is_new) found->second = add({.kind = kind, .a = a, .b = b});
    return found->second;
}

Signal SignalGraph::differ(Signal a, Signal b) {
    if (a > b) std::swap(a, b);
    if (is_constant(a)) return b ^ a;
    const Signal sign = (a ^ b) & 1;
    a &= ~1;
    b &= ~1;
    if (a == b) return sign;
    if (const SignalNode& node = nodes_[b >> 1]; node.kind == Kind::Xor && (node.a == a || node.b == a))
        return node.a ^ node.b ^ a ^ sign;
    return shared(Kind::Xor, a, b) ^ sign;
}

Signal SignalGraph::both(Signal a, Signal b) {
    if (a > b) std::swap(a, b);
    if (a == kFalse || a == negated(b)) return kFalse;
    return a == kTrue || a == b ? b : shared(Kind::And, a, b);
}

void SignalGraph::assume(Signal signal) {
    nodes_[signal >> 1].assumed = !(signal & 1);
    assumptions_.push_back(signal);
}

void SignalGraph::drop_assumption() {
    nodes_[assumptions_.back() >> 1].assumed = -1;
    assumptions_.pop_back();
}

// A constant if the assumed leaves settle the signal, or else the signal itself.
Signal SignalGraph::from_leaves(Signal signal, std::vector<Signal>& open_leaves) {
    constexpr Signal kOpen = 2;
    std::map<std::int32_t, Signal> values;  // by node, so operands come first
    for (std::vector stack{signal >> 1}; !stack.empty();) {
        const auto index = stack.back();
        stack.pop_back();
        spend(kStepsPerNode);
        const SignalNode& node = nodes_[index];
        if (values.emplace(index, kOpen).second && node.kind != Kind::Leaf)
            stack.insert(stack.end(), {node.a >> 1, node.b >> 1});
    }
    const auto value_of = [&](Signal operand) { return values[operand >> 1] ^ (operand & 1); };
    for (auto& [index, value] : values) {
        const SignalNode& node = nodes_[index];
        if (node.kind == Kind::Leaf) {
            if (node.assumed >= 0) value = node.assumed;
            else open_leaves.push_back(2 * index);
            continue;
        }
        const Signal a = value_of(node.a), b = value_of(node.b);
        if (node.kind == Kind::And && (a == kFalse || b == kFalse)) value = kFalse;
        else if (is_constant(a) && is_constant(b)) value = node.kind == Kind::And ? kTrue : a ^ b;
    }
    return is_constant(value_of(signal)) ? value_of(signal) : signal;
}

bool SignalGraph::assumptions_conflict() {
    std::vector<Signal> leaves;
    return std::ranges::any_of(assumptions_, [&](Signal signal) { return from_leaves(signal, leaves) == kFalse; });
}

// Trying the measured bits themselves, where they are few, meets only values that can occur.
bool SignalGraph::decide(Signal signal) {
    constexpr std::size_t kMostLeavesTried = 6;
    std::vector<Signal> leaves;
    signal = assumed(signal);
    if (!is_constant(signal)) signal = from_leaves(signal, leaves);
    if (is_constant(signal)) return signal;
    throw Undecided{leaves.size() <= kMostLeavesTried ? leaves[0] : signal};
}

Bit SignalGraph::bit_of(Signal signal) {
    for (std::vector stack{signal}; !stack.empty();) {
        if (held(stack.back()) >= 0) stack.pop_back();
        else compute(stack.back(), stack);
    }
    return held(signal);
}

// Either computes the signal or lists what it lacks. A tree of XORs becomes one event.
void SignalGraph::compute(Signal signal, std::vector<Signal>& needed_first) {
    const std::size_t listed = needed_first.size();
    const SignalNode top = nodes_[signal >> 1];
    const bool is_and = top.kind == Kind::And && !(signal & 1);
    std::vector<Bit> sources;
    const auto need = [&](Signal source) {
        if (held(source) >= 0) sources.push_back(held(source));
        else needed_first.push_back(source);
    };
    std::set<Signal> terms;
    bool constant = signal & 1;
    if (is_and) {
        need(top.a);
        need(top.b);
    } else if (!is_constant(signal)) {
        terms.insert(signal & ~1);
    }
    while (!terms.empty()) {
        spend(kStepsPerNode);
        const Signal term = terms.extract(std::prev(terms.end())).value();
        const SignalNode& node = nodes_[term >> 1];
        if (held(term) < 0 && held(negated(term)) >= 0) {
            need(negated(term));
            constant = !constant;
        } else if (node.kind != Kind::Xor || held(term) >= 0) {
            need(term);
        } else {
            for (const Signal operand : {node.a, node.b})
                if (!terms.erase(operand)) terms.insert(operand);
        }
    }
    if (needed_first.size() > listed) return;
    const Bit bit = wires_.new_bit();
    held(signal) = bit;
    computed_.push_back(signal);
    if (is_and) wires_.assign_and(bit, sources[0], sources[1]);
    else wires_.assign_xor(bit, sources, constant);
}

void SignalGraph::forget_since(std::size_t mark) {
    for (; computed_.size() > mark; computed_.pop_back()) held(computed_.back()) = -1;
}

}  // namespace zx::reader
