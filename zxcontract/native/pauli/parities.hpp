// The classical side of a shot. Every sign and every bit is a parity of variables: errors, coins, outcomes, and the
// few conjunctions that a circuit's logic needs. Parities are nodes of one graph, so a sum costs one node whatever the
// length of its terms. A node also has a random linear hash, by which equal parities are known: two that differ pass
// for equal with a chance of 2^-128.
#pragma once

#include <cstdint>
#include <vector>

#include "common/bits.hpp"

namespace zx {

// Twice a node's number, plus a constant bit. So 0 and 1 are the constants, and `form ^ 1` is the negation.
using Form = std::uint32_t;
inline bool is_constant(Form form) { return form < 2; }

// Part of a job would pass the memory budget.
struct TooLarge : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class Parities {
   public:
    enum class Kind : std::uint8_t { Variable, Sum, Conjunction };
    struct Node {
        Wide hash;
        Form left, right;     // the terms of a sum, or the factors of a conjunction, which is a variable of its own
        std::int32_t latest;  // the last listed measurement that it mentions, or -1
        Kind kind;
        bool conjoined;  // whether it mentions a conjunction
    };
    // A variable that is always 1, for the constants of definitions.
    static constexpr Form kOne = 2;

    explicit Parities(std::size_t most_nodes) : most_nodes_(std::min<std::size_t>(most_nodes, 1u << 30)) {
        nodes_.push_back({0, 0, 0, -1, Kind::Variable, false});
        variable();
    }

    std::size_t size() const { return nodes_.size(); }
    const Node& operator[](Form form) const { return nodes_[form >> 1]; }

    // `listed` is the number of the measurement whose outcome this is.
    Form variable(std::int32_t listed = -1) { return add({fresh_hash(), 0, 0, listed, Kind::Variable, false}); }

    // Equal, or each the negation of the other.
    bool aligned(Form first, Form second) const { return (*this)[first].hash == (*this)[second].hash; }

    Form sum(Form first, Form second) {
        if (is_constant(first) || is_constant(second)) return first ^ second;
        const Node &left = (*this)[first], &right = (*this)[second];
        const Form constant = (first ^ second) & 1;
        if (left.hash == right.hash) return constant;
        return constant | add({left.hash ^ right.hash, first & ~1u, second & ~1u, std::max(left.latest, right.latest),
                               Kind::Sum, left.conjoined || right.conjoined});
    }

    Form conjunction(Form first, Form second) {
        if (is_constant(first)) return first ? second : 0;
        if (is_constant(second)) return second ? first : 0;
        if (aligned(first, second)) return (first ^ second) & 1 ? 0 : first;
        const std::int32_t latest = std::max((*this)[first].latest, (*this)[second].latest);
        return add({fresh_hash(), first, second, latest, Kind::Conjunction, true});
    }

    // Says what a variable turned out to be. The form must not mention it.
    void define(Form variable, Form form) {
        Node& node = nodes_[variable >> 1];
        node.kind = Kind::Sum, node.left = form & ~1u, node.right = form & 1 ? kOne : 0;
    }

   private:
    Wide fresh_hash() const { return Wide{mixed(2 * size() + 1)} << 64 | mixed(mixed(2 * size() + 2)); }

    Form add(const Node& node) {
        if (size() >= most_nodes_) throw TooLarge("its signs and bits need more memory than the budget leaves");
        nodes_.push_back(node);
        return static_cast<Form>(2 * (size() - 1));
    }

    std::vector<Node> nodes_;
    std::size_t most_nodes_;
};

}  // namespace zx
