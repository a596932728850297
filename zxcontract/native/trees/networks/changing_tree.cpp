#include "trees/networks/changing_tree.hpp"

namespace zx::ordering {
namespace {

// The quantiles of -log2 of a uniform number.
const std::array<double, 256> kSurprises = [] {
    std::array<double, 256> quantiles;
    for (int at = 0; at < 256; ++at) quantiles[at] = std::log2(256 / (at + 0.5)) * kOneBit;
    return quantiles;
}();

// The factor by which a move may raise its cost.
double tolerance_of(Word draw, double temperature) {
    return entries(static_cast<LogSize>(kSurprises[draw >> 56] * temperature));
}

}  // namespace

ChangingTree::ChangingTree(const Forest& tree, const MergePrices& prices, LogSize limit)
    : prices_(prices), limit_(limit), leaves_(tree.graph().tensors()), nodes_(tree.nodes()) {
    // Indices are numbered as the merges meet them, so that a small subtree has its own in few words.
    std::vector<int> numbers(tree.graph().indices(), -1);
    std::vector<LogSize> weights;
    for (int node = leaves_; node <= root(); ++node) {
        const std::array<int, 2> children = tree.merges()[node - leaves_];
        nodes_[node].children = children;
        nodes_[node].terms = tree.terms(node);
        nodes_[node].cost = cost_of({tree.terms(node), tree.size(node)});
        for (int child : children) {
            nodes_[child].parent = node;
            if (child >= leaves_) continue;
            for (int index : tree.graph().terms[child]) {
                if (numbers[index] >= 0) continue;
                numbers[index] = static_cast<int>(weights.size());
                weights.push_back(tree.graph().weights[index]);
            }
        }
    }
    legs_ = IndexSets(std::move(weights), tree.nodes());
    for (int node = 0; node <= root(); ++node) {
        nodes_[node].size = tree.size(node);
        for (const Forest::Leg& leg : tree.legs(node)) legs_.insert(node, numbers[leg.index]);
    }
}

[[gnu::always_inline]] inline void ChangingTree::try_rotation(int node, int moved_side, double tolerance) {
    MergeNode &inner = nodes_[node], &outer = nodes_[inner.parent];
    const int sibling_side = outer.children[0] == node ? 1 : 0, sibling = outer.children[sibling_side];
    const int kept = inner.children[1 - moved_side], moved = inner.children[moved_side];
    const Word *a = legs_[kept], *b = legs_[moved], *c = legs_[sibling], *d = legs_[inner.parent];
    const auto [shared, summed_inside, summed_outside] = legs_.sizes_of<3>(
        [&](int at) { return std::array{a[at] & c[at], a[at] & c[at] & ~(b[at] | d[at]), b[at] & ~d[at]}; });
    const LogSize terms = nodes_[kept].size + nodes_[sibling].size - shared;
    const double inner_cost = cost_of({terms, terms - summed_inside});
    const double outer_cost = cost_of({outer.size + summed_outside, outer.size});
    if (inner_cost + outer_cost > (inner.cost + outer.cost) * tolerance) return;

    Word* __restrict const joined = legs_[node];
    for (int at = 0, words = legs_.words(); at < words; ++at) joined[at] = (a[at] | c[at]) & (b[at] | d[at]);
    inner.terms = terms;
    inner.size = terms - summed_inside;
    inner.cost = inner_cost;
    inner.children[moved_side] = sibling;
    outer.terms = outer.size + summed_outside;
    outer.cost = outer_cost;
    outer.children[sibling_side] = moved;
    nodes_[sibling].parent = node;
    nodes_[moved].parent = inner.parent;
}

void ChangingTree::rotate_all(double beta, Random& random) {
    const double temperature = 1 / beta;
    for (int node = leaves_; node < root(); ++node) {
        const Word draw = random.next();
        try_rotation(node, draw & 1, tolerance_of(draw, temperature));
    }
}

// The walk changes nothing. Only the subtree's own indices come or go on its way: an edge that it has passed has
// those that some tensor behind it holds, where before it had those that some tensor ahead holds.
void ChangingTree::try_regraft(int subtree, double tolerance, Random& random) {
    const int parent = nodes_[subtree].parent, sibling = sibling_of(subtree);
    own_words_.clear();
    for (int at = 0; at < legs_.words(); ++at)
        if (legs_[subtree][at]) own_words_.push_back({at, legs_[subtree][at], 0});
    if (own_words_.empty()) return;

    const OwnWord followed = own_words_[random.below(static_cast<int>(own_words_.size()))];
    Word later = followed.all;
    for (int skip = random.below(ones(later)); skip > 0; --skip) later &= later - 1;
    const Word followed_bit = bit(lowest(later));
    Word coins = random.next();
    // Of two edges, one that has the followed index comes first.
    const auto in_order = [&](int first, int second) {
        coins = std::rotr(coins, 1);
        const bool has_first = legs_[first][followed.at] & followed_bit,
                   has_second = legs_[second][followed.at] & followed_bit;
        return has_first && (!has_second || (coins & 1)) ? std::pair(first, second) : std::pair(second, first);
    };

    // An edge is named by the node below it.
    auto [edge, behind] = in_order(sibling, parent);
    bool is_rising = edge == parent;
    for (OwnWord& word : own_words_) word.behind = word.all & legs_[behind][word.at];
    LogSize last_size = nodes_[parent].size;
    double old_cost = nodes_[parent].cost, new_cost = 0, dearest = 0, best_ratio = INFINITY;
    std::size_t best_length = 0;
    path_.clear();
    while (is_rising ? edge != root() : edge >= leaves_) {
        const int passed = is_rising ? nodes_[edge].parent : edge;
        const MergeNode& node = nodes_[passed];
        const auto [ahead, aside] =
            is_rising ? in_order(passed, sibling_of(edge)) : in_order(node.children[0], node.children[1]);
        LogSize held_ahead = 0, held_onward = 0, held_behind = 0;
        for (OwnWord& word : own_words_) {
            const Word in_ahead = word.all & legs_[ahead][word.at], in_aside = word.all & legs_[aside][word.at];
            word.behind |= in_aside;
            held_ahead += legs_.size_of(in_ahead, word.at);
            held_onward += legs_.size_of(in_ahead | in_aside, word.at);
            held_behind += legs_.size_of(word.behind, word.at);
        }
        const LogSize ahead_size = nodes_[ahead].size - held_ahead + held_behind;
        LogSize result = last_size;
        if (is_rising) result = ahead == passed ? ahead_size : node.size;
        is_rising = ahead == passed;
        old_cost += node.cost;
        new_cost += cost_of({node.terms - held_onward + held_behind, result});
        const double graft_cost =
            cost_of({nodes_[ahead].size + nodes_[subtree].size - held_ahead, is_rising ? node.size : ahead_size});
        path_.push_back({passed, ahead});

        const double ratio = (new_cost + graft_cost) / old_cost;
        if (ratio < best_ratio || node.cost > dearest) {
            best_ratio = ratio;
            best_length = path_.size();
        }
        dearest = std::max(dearest, node.cost);
        edge = ahead;
        last_size = ahead_size;
    }
    if (best_ratio <= tolerance) move_along(subtree, std::span(path_).first(best_length));
}

// Each step is one rotation. Those exchange the roles of nodes, so a step is found from the edge ahead of it.
void ChangingTree::move_along(int subtree, std::span<const RegraftStep> path) {
    for (const auto [passed, ahead] : path) {
        const int parent = nodes_[subtree].parent;
        int inner = parent, moved = subtree;  // a step upwards
        if (ahead != passed && nodes_[ahead].parent == nodes_[parent].parent) {
            moved = sibling_of(subtree);  // over to the other side
        } else if (ahead != passed) {
            inner = nodes_[ahead].parent;  // downwards
            moved = sibling_of(ahead);
        }
        try_rotation(inner, side_of(moved), INFINITY);
    }
}

void ChangingTree::regraft_some(int count, double beta, Random& random) {
    for (int tried = 0; tried < count; ++tried)
        try_regraft(random.below(root()), tolerance_of(random.next(), 1 / beta), random);
}

double ChangingTree::cost() const {
    double sum = 0;
    for (int node = leaves_; node < 2 * leaves_ - 1; ++node) sum += nodes_[node].cost;
    return sum;
}

Merges ChangingTree::merges_of(const std::vector<MergeNode>& nodes) {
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
