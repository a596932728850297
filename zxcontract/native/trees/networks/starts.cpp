#include "trees/networks/starts.hpp"

#include <queue>

#include "trees/networks/bisection.hpp"
#include "trees/networks/objective.hpp"

namespace zx::ordering {
namespace {

// An index of very many tensors would otherwise make the work quadratic.
constexpr int kMostNeighbours = 24, kLargestBucket = 96;
constexpr int kMergesPerPoll = 256;

struct Scored {
    double score;
    int first, second;

    bool operator<(const Scored& other) const {
        return std::tie(other.score, other.first, other.second) < std::tie(score, first, second);
    }
};
using ScoredQueue = std::priority_queue<Scored>;  // the lowest score is on top

// For each index, the roots of a forest that have it, as a linked list from which merged nodes are dropped when met.
class Holders {
   public:
    explicit Holders(const Forest& forest) : forest_(forest), heads_(forest.graph().indices(), -1) {}

    void add(int node) {
        for (const Forest::Leg& leg : forest_.legs(node)) {
            links_.push_back({node, heads_[leg.index]});
            heads_[leg.index] = static_cast<int>(links_.size()) - 1;
        }
    }

    // Appends the newest `most` of them.
    void list(int index, int most, std::vector<int>& found) {
        for (int* at = &heads_[index]; *at >= 0 && most > 0;) {
            HolderLink& link = links_[*at];
            if (forest_.is_root(link.node)) {
                found.push_back(link.node);
                --most;
                at = &link.next;
            } else {
                *at = link.next;
            }
        }
    }

   private:
    struct HolderLink {
        int node, next;
    };
    const Forest& forest_;
    std::vector<int> heads_;
    std::vector<HolderLink> links_;
};

// Merges neighbours, always those with the lowest score, until only infinite scores are left.
void merge_greedily(Forest& forest, const std::function<double(int, int)>& score, Team& team) {
    Holders holders(forest);
    ScoredQueue candidates;
    std::vector<int> neighbours, paired_with(2 * forest.graph().tensors(), -1);
    const auto offer = [&](int node) {
        neighbours.clear();
        for (const Forest::Leg& leg : forest.legs(node)) holders.list(leg.index, kMostNeighbours, neighbours);
        for (int other : neighbours) {
            if (paired_with[other] == node) continue;
            paired_with[other] = node;
            if (const double value = score(other, node); value < INFINITY) candidates.push({value, other, node});
        }
        holders.add(node);
        if (node % kMergesPerPoll == 0) team.poll();
    };
    for (int node : forest.roots()) offer(node);
    while (!candidates.empty()) {
        const Scored best = candidates.top();
        candidates.pop();
        if (forest.is_root(best.first) && forest.is_root(best.second)) offer(forest.merge(best.first, best.second));
    }
}

// Merges the pair that frees the most memory.
void merge_pairs(Forest& forest, double noise, Random& random, Team& team) {
    const double credit = std::exp2(4 * noise * (random.uniform() - 0.3));
    const auto score = [&](int left, int right) {
        const double freed = credit * (entries(forest.size(left)) + entries(forest.size(right)));
        return (entries(forest.preview(left, right).result) - freed) * (1 + noise * random.uniform());
    };
    merge_greedily(forest, score, team);
}

// Sums one index after another, always the one whose tensors have the smallest product: the rule of minimum degree.
void eliminate_indices(Forest& forest, double noise, Random& random, Team& team) {
    const IndexGraph& graph = forest.graph();
    Holders holders(forest);
    ScoredQueue candidates;  // of an index and its version
    std::vector<int> bucket, versions(graph.indices()), inside(graph.indices()), met;
    const double credit = noise * random.uniform();
    const auto offer = [&](int index) {
        if (graph.open[index]) return;
        bucket.clear();
        holders.list(index, kLargestBucket, bucket);
        LogSize result = 0, largest = 0;
        for (int node : bucket) {
            largest = std::max(largest, forest.size(node));
            for (const Forest::Leg& leg : forest.legs(node)) {
                if (inside[leg.index] == 0) met.push_back(leg.index);
                inside[leg.index] += leg.inside;
            }
        }
        for (int other : met) {
            if (inside[other] < forest.degree(other)) result += graph.weights[other];
            inside[other] = 0;
        }
        met.clear();
        const double score = (result - credit * largest) / kOneBit + (noise + 0.01) * random.uniform();
        candidates.push({std::ssize(bucket) < kLargestBucket ? score : INFINITY, index, ++versions[index]});
    };
    for (int node : forest.roots()) holders.add(node);
    for (int index = 0; index < graph.indices(); ++index) offer(index);
    while (!candidates.empty()) {
        const auto [score, index, version] = candidates.top();
        candidates.pop();
        if (version != versions[index]) continue;
        bucket.clear();
        holders.list(index, INT32_MAX, bucket);
        if (bucket.size() < 2) continue;
        const int node = forest.merge_all(bucket);
        holders.add(node);
        for (const Forest::Leg& leg : forest.legs(node)) offer(leg.index);
        if (node % 16 == 0) team.poll();
    }
}

// Grows one tensor by the neighbour that enlarges it least, and among equals by the one that it reached first. That
// sweeps a lattice with a straight front. It begins where a search from a random tensor ends, which is on the rim.
void grow_chain(Forest& forest, double noise, Random& random, Team& team) {
    const IndexGraph& graph = forest.graph();
    Holders holders(forest);
    for (int node : forest.roots()) holders.add(node);
    std::vector<int> neighbours;
    const auto list_neighbours = [&](int tensor) {
        neighbours.clear();
        for (int index : graph.terms[tensor]) holders.list(index, kMostNeighbours, neighbours);
    };
    const auto farthest_from = [&](int tensor) {
        std::vector<int> reached{tensor};
        std::vector<bool> seen(graph.tensors());
        for (std::size_t at = 0; at < reached.size(); ++at) {
            list_neighbours(reached[at]);
            for (int other : neighbours) {
                if (!seen[other]) reached.push_back(other);
                seen[other] = true;
            }
        }
        return reached.back();
    };

    std::vector<int> inside(graph.indices()), reached_at(graph.tensors(), -1), versions(graph.tensors());
    const double haste = std::pow(graph.tensors(), noise - 1);  // in bits for each step waited
    const auto score = [&](int tensor) {
        LogSize growth = 0;
        for (int index : graph.terms[tensor]) {
            if (inside[index] == 0) growth += graph.weights[index];
            else if (inside[index] + 1 == forest.degree(index)) growth -= graph.weights[index];
        }
        return static_cast<double>(growth) / kOneBit + haste * reached_at[tensor];
    };
    const int first = farthest_from(random.below(graph.tensors()));
    ScoredQueue candidates;  // of a tensor and its version
    for (int step = 0, grown = -1, unreached = 0; step < graph.tensors(); ++step) {
        while (!candidates.empty() && candidates.top().second != versions[candidates.top().first]) candidates.pop();
        int tensor = step == 0 ? first : unreached;
        if (!candidates.empty()) tensor = candidates.top().first;
        versions[tensor] = -1;
        grown = step == 0 ? tensor : forest.merge(grown, tensor);
        for (int index : graph.terms[tensor]) ++inside[index];
        list_neighbours(tensor);
        for (int other : neighbours) {
            if (versions[other] < 0) continue;
            if (reached_at[other] < 0) reached_at[other] = step;
            candidates.push({score(other), other, ++versions[other]});
        }
        while (unreached + 1 < graph.tensors() && versions[unreached] < 0) ++unreached;
        if (step % kMergesPerPoll == 0) team.poll();
    }
}

}  // namespace

void simplify(Forest& forest, MergeSizes most, Team& team) {
    const auto score = [&](int left, int right) -> double {
        const MergeSizes sizes = forest.preview(left, right);
        const LogSize larger = std::max(forest.size(left), forest.size(right));
        if (sizes.result > std::min(larger, most.result) || sizes.terms > most.terms) return INFINITY;
        return static_cast<double>(sizes.terms + sizes.result);
    };
    merge_greedily(forest, score, team);
}

Merges starting_tree(const IndexGraph& graph, int kind, double noise, Random& random, Team& team) {
    constexpr std::array kKinds = {merge_pairs, grow_chain, eliminate_indices, bisect};
    static_assert(kKinds.size() == kKindsOfStart);
    Forest forest(graph);
    kKinds[kind](forest, noise, random, team);
    forest.merge_all(forest.roots());
    return forest.merges();
}

}  // namespace zx::ordering
