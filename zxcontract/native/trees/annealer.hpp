// Annealing a tree by rotations, with true ranks.
//
// Nodes are numbered as in `Merges`, and keep their numbers while the tree changes; the root stays the last. A rotation
// turns ((kept, moved), sibling) into ((kept, sibling), moved), so only the inner node's set of leaves changes.
#pragma once

#include "trees/cut_ranks.hpp"

namespace zx {

template <class Row>
class Annealer {
   public:
    struct RankedNode {
        int parent = -1, rank = 0;
        std::array<int, 2> children{};
        double share = 1;  // of the evaluations in which this node is computed
        double cost = 0;   // of its merge at the costs of this stage, weighted for sharing
    };
    using Nodes = std::vector<RankedNode>;

    Annealer(const std::vector<Row>& rows, const std::vector<int>& first_columns, const Merges& start,
             const MergeCosts& costs)
        : ranks_(rows, first_columns),
          costs_(costs),
          leaves_(static_cast<int>(start.size()) + 1),
          nodes_(2 * leaves_ - 1) {
        for (int v = 0; v < leaves_; ++v) {
            nodes_[v].rank = ranks_.rank(v);
            nodes_[v].share = costs.sharing.of_leaf(v);
        }
        for (int at = 0; at < leaves_ - 1; ++at) {
            const auto [left, right] = start[at];
            adopt(leaves_ + at, left, right, ranks_.join(left, right, INT32_MAX));
        }
    }

    const Nodes& nodes() const { return nodes_; }
    std::int64_t sweeps(std::int64_t moves) const { return moves / (leaves_ - 2) + 1; }
    static bool begins_stage(std::int64_t sweep, std::int64_t sweeps) { return sweep % (sweeps / kStages + 1) == 0; }

    // Takes up the schedule's temperature at this point, new costs, and any change in the ranks.
    void set_stage(const Schedule& schedule, double progress, const MergeCosts& costs) {
        costs_ = costs;
        costs_.product_overhead =
            std::pow(schedule.product_overhead, std::clamp((kDiscountEnds - progress) / kDiscountFades, 0., 1.));
        const double beta = schedule.first_beta * std::pow(schedule.last_beta / schedule.first_beta, progress);
        for (int at = 0; at < kTolerances; ++at) tolerances_[at] = std::pow((at + 0.5) / kTolerances, -1 / beta);
        bound_first_ = schedule.bound_first;
        for (int node = 0; node < std::ssize(nodes_); ++node) nodes_[node].rank = ranks_.rank(node);
        for (int node = leaves_; node < std::ssize(nodes_); ++node) nodes_[node].cost = cost_of(node, costs_);
    }

    void sweep(Random& random) {
        for (int node = leaves_; node < 2 * leaves_ - 2; ++node) try_rotation(node, random.next());
    }

    double total(const MergeCosts& costs) const {
        double sum = 0;
        for (int node = leaves_; node < std::ssize(nodes_); ++node) sum += cost_of(node, costs);
        return sum;
    }

    Merges merges_of(const Nodes& nodes) const {
        Merges merges(leaves_ - 1);
        std::vector<int> inner_nodes{2 * leaves_ - 2};  // parents before children, so they are numbered downwards
        for (int at = 0; at < std::ssize(inner_nodes); ++at) {
            for (int side : {0, 1}) {
                const int child = nodes[inner_nodes[at]].children[side];
                if (child >= leaves_) inner_nodes.push_back(child);
                merges[leaves_ - 2 - at][side] = child < leaves_ ? child : 2 * leaves_ - 1 - int(inner_nodes.size());
            }
        }
        return merges;
    }

   private:
    // The temperature falls in this many steps, each of which tabulates this many quantiles of what a move may cost.
    static constexpr int kStages = 32, kTolerances = 64;
    static constexpr int kCheapToJoin = 2;  // the rank of the smaller side
    // Products get their full price back over the last part of a run, and the very end settles the tree at that price.
    static constexpr double kDiscountEnds = 0.9, kDiscountFades = 0.3;

    double cost_of(int node, const MergeCosts& costs) const {
        const RankedNode& own = nodes_[node];
        return costs.sharing.weight(own.share, own.rank) *
               costs(nodes_[own.children[0]].rank, nodes_[own.children[1]].rank, own.rank);
    }

    void adopt(int node, int left, int right, int rank) {
        ranks_.adopt(node);
        RankedNode& own = nodes_[node];
        own.rank = rank;
        own.children = {left, right};
        own.share = std::max(nodes_[left].share, nodes_[right].share);
        nodes_[left].parent = nodes_[right].parent = node;
    }

    // A move is taken when the cost of the two merges that it changes grows by less than a random factor.
    void try_rotation(int node, Word draw) {
        RankedNode &own = nodes_[node], &parent = nodes_[own.parent];
        const int kept = own.children[draw & 1], moved = own.children[~draw & 1];
        const int sibling_side = parent.children[0] == node ? 1 : 0, sibling = parent.children[sibling_side];
        const int a = nodes_[kept].rank, b = nodes_[moved].rank, c = nodes_[sibling].rank;
        const double allowed = (own.cost + parent.cost) * tolerances_[(draw >> 8) % kTolerances];
        const double share = std::max(nodes_[kept].share, nodes_[sibling].share);
        const double parent_weight = costs_.sharing.weight(parent.share, parent.rank);
        const auto inner = [&](int rank) { return costs_.sharing.weight(share, rank) * costs_(a, c, rank); };
        const auto outer = [&](int rank) { return parent_weight * costs_(rank, b, parent.rank); };

        // Where joining is dear, first find the highest rank that would be accepted, so as to give up early.
        int most = INT32_MAX;
        if (bound_first_ || std::min(a, c) > kCheapToJoin) {
            const int least = std::max(std::abs(a - c), std::abs(parent.rank - b));
            const int greatest = std::min(a + c, parent.rank + b);
            for (most = least - 1; most < greatest && inner(most + 1) + outer(most + 1) <= allowed;) ++most;
            if (most < least) return;
        }
        const int rank = ranks_.join(kept, sibling, most);
        if (rank > most) return;
        const double inner_cost = inner(rank), outer_cost = outer(rank);
        if (inner_cost + outer_cost > allowed) return;
        adopt(node, kept, sibling, rank);
        own.cost = inner_cost;
        parent.cost = outer_cost;
        parent.children[sibling_side] = moved;
        nodes_[moved].parent = own.parent;
    }

    CutRanks<Row> ranks_;
    MergeCosts costs_;
    const int leaves_;
    Nodes nodes_;
    std::array<double, kTolerances> tolerances_{};
    bool bound_first_ = false;
};

}  // namespace zx
