#include "trees/networks/rotations.hpp"

namespace zx::ordering {

RotatingTree::RotatingTree(const Forest& tree, const MergePrices& prices, LogSize limit)
    : prices_(prices),
      limit_(limit),
      leaves_(tree.graph().tensors()),
      nodes_(tree.nodes()),
      legs_(tree.graph(), tree.nodes()) {
    for (int node = 0; node < tree.nodes(); ++node) {
        for (const Forest::Leg& leg : tree.legs(node)) legs_.insert(node, leg.index);
        nodes_[node].size = tree.size(node);
        if (node < leaves_) continue;
        nodes_[node].children = tree.merges()[node - leaves_];
        nodes_[node].cost = cost_of({tree.terms(node), tree.size(node)});
        for (int child : nodes_[node].children) nodes_[child].parent = node;
    }
}

void RotatingTree::set_beta(double beta) {
    static const std::array<LogSize, 256> kExponentials = [] {
        std::array<LogSize, 256> quantiles;
        for (int at = 0; at < 256; ++at) quantiles[at] = log_size(256 / (at + 0.5));
        return quantiles;
    }();
    for (int at = 0; at < 256; ++at) tolerances_[at] = entries(static_cast<LogSize>(kExponentials[at] / beta));
}

void RotatingTree::sweep(Random& random) {
    for (int at = leaves_; at < 2 * leaves_ - 2; ++at) {
        const Word draw = random.next();
        Node &inner = nodes_[at], &outer = nodes_[inner.parent];
        const int moved_side = draw & 1, sibling_side = outer.children[0] == at ? 1 : 0;
        const int kept = inner.children[1 - moved_side], moved = inner.children[moved_side];
        const int sibling = outer.children[sibling_side];
        const Word *a = legs_[kept], *b = legs_[moved], *c = legs_[sibling], *d = legs_[inner.parent];
        const double allowed = (inner.cost + outer.cost) * tolerances_[draw >> 56];

        const LogSize shared = legs_.size_of([&](int word) { return a[word] & c[word]; });
        const LogSize terms = nodes_[kept].size + nodes_[sibling].size - shared;
        if (prices_.per_term * entries(terms) > allowed) continue;
        const LogSize summed_outside = legs_.size_of([&](int word) { return b[word] & ~d[word]; });
        const LogSize summed = legs_.size_of([&](int word) { return a[word] & c[word] & ~(b[word] | d[word]); });
        const double inner_cost = cost_of({terms, terms - summed});
        const double outer_cost = cost_of({outer.size + summed_outside, outer.size});
        if (inner_cost + outer_cost > allowed) continue;

        Word* const joined = legs_[at];
        for (int word = 0; word < legs_.words(); ++word) joined[word] = (a[word] | c[word]) & (b[word] | d[word]);
        inner.size = terms - summed;
        inner.cost = inner_cost;
        outer.cost = outer_cost;
        inner.children[moved_side] = sibling;
        outer.children[sibling_side] = moved;
        nodes_[sibling].parent = at;
        nodes_[moved].parent = inner.parent;
    }
}

double RotatingTree::cost() const {
    double sum = 0;
    for (int node = leaves_; node < 2 * leaves_ - 1; ++node) sum += nodes_[node].cost;
    return sum;
}

Merges RotatingTree::merges_of(const std::vector<Node>& nodes) {
    // Nodes are numbered downwards as a depth-first walk meets them, so that each subtree's merges are consecutive.
    const int leaves = static_cast<int>(nodes.size() + 1) / 2;
    std::vector<int> numbers(nodes.size()), waiting{2 * leaves - 2};
    for (int next = 2 * leaves - 2; !waiting.empty();) {
        const int node = waiting.back();
        waiting.pop_back();
        numbers[node] = node < leaves ? node : next--;
        if (node >= leaves) waiting.insert(waiting.end(), nodes[node].children.begin(), nodes[node].children.end());
    }
    Merges merges(leaves - 1);
    for (int node = leaves; node < 2 * leaves - 1; ++node)
        merges[numbers[node] - leaves] = {numbers[nodes[node].children[0]], numbers[nodes[node].children[1]]};
    return merges;
}

}  // namespace zx::ordering
