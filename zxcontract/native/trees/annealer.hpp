// Annealing a tree by rotations, over any way of finding the rank of a set of leaves.
//
// Nodes are numbered as in `Merges`, and keep their numbers while the tree changes; the root stays the last. A rotation
// turns ((kept, moved), sibling) into ((kept, sibling), moved), so only the inner node's set of leaves changes.
//
// `Ranks` holds whatever describes each node's set, and has:
//   int rank(node)                the rank of a node as it stands
//   int join(a, b, most)          the rank of the union of two nodes, or anything above `most` if it is above it
//   void adopt(node)              makes that node the union last joined
#pragma once

#include "trees/search.hpp"

namespace zx {

template <class Ranks>
class Annealer {
   public:
    struct Link {
        int parent = -1, rank = 0;
        std::array<int, 2> children{};
        double share = 1;  // of the evaluations in which this node is computed
        double cost = 0;   // of its merge at the costs of this stage, weighted for sharing
    };
    using Links = std::vector<Link>;

    Annealer(Ranks& ranks, const Merges& start, const MergeCosts& costs)
        : ranks_(ranks), costs_(costs), leaves_(static_cast<int>(start.size()) + 1), links_(2 * leaves_ - 1) {
        for (int v = 0; v < leaves_; ++v) {
            links_[v].rank = ranks_.rank(v);
            links_[v].share = costs.sharing.of_leaf(v);
        }
        for (int at = 0; at < leaves_ - 1; ++at) {
            const auto [left, right] = start[at];
            adopt(leaves_ + at, left, right, ranks_.join(left, right, INT32_MAX));
        }
    }

    const Links& links() const { return links_; }
    std::int64_t sweeps(std::int64_t moves) const { return moves / (leaves_ - 2) + 1; }
    static bool begins_stage(std::int64_t sweep, std::int64_t sweeps) { return sweep % (sweeps / kStages + 1) == 0; }

    // Takes up the schedule's temperature at this point, new costs, and any change in the ranks.
    void set_stage(const Schedule& schedule, double progress, const MergeCosts& costs) {
        costs_ = costs;
        costs_.product_overhead =
            std::pow(schedule.easing, std::clamp((kEasingEnds - progress) / kEasingFades, 0., 1.));
        const double beta = schedule.first_beta * std::pow(schedule.last_beta / schedule.first_beta, progress);
        for (int at = 0; at < kTolerances; ++at) tolerances_[at] = std::pow((at + 0.5) / kTolerances, -1 / beta);
        bound_first_ = schedule.bound_first;
        for (int node = 0; node < std::ssize(links_); ++node) links_[node].rank = ranks_.rank(node);
        for (int node = leaves_; node < std::ssize(links_); ++node) links_[node].cost = cost_of(node, costs_);
    }

    void sweep(Random& random) {
        for (int node = leaves_; node < 2 * leaves_ - 2; ++node) try_rotation(node, random.next());
    }

    double total(const MergeCosts& costs) const {
        double sum = 0;
        for (int node = leaves_; node < std::ssize(links_); ++node) sum += cost_of(node, costs);
        return sum;
    }

    Merges merges_of(const Links& links) const {
        Merges merges(leaves_ - 1);
        std::vector<int> inner_nodes{2 * leaves_ - 2};  // parents before children, so they are numbered downwards
        for (int at = 0; at < std::ssize(inner_nodes); ++at) {
            for (int side : {0, 1}) {
                const int child = links[inner_nodes[at]].children[side];
                if (child >= leaves_) inner_nodes.push_back(child);
                merges[leaves_ - 2 - at][side] = child < leaves_ ? child : 2 * leaves_ - 1 - int(inner_nodes.size());
            }
        }
        return merges;
    }

   private:
    // The temperature falls in this many steps, each of which tabulates this many quantiles of what a move may cost.
    static constexpr int kStages = 32, kTolerances = 64;
    // Products get their full price back over the last part of a run, and the very end settles the tree at that price.
    static constexpr double kEasingEnds = 0.9, kEasingFades = 0.3;

    double cost_of(int node, const MergeCosts& costs) const {
        const Link& link = links_[node];
        return costs.sharing.weight(link.share, link.rank) *
               costs(links_[link.children[0]].rank, links_[link.children[1]].rank, link.rank);
    }

    void adopt(int node, int left, int right, int rank) {
        ranks_.adopt(node);
        Link& link = links_[node];
        link.rank = rank;
        link.children = {left, right};
        link.share = std::max(links_[left].share, links_[right].share);
        links_[left].parent = links_[right].parent = node;
    }

    // A move is taken when the cost of the two merges that it changes grows by less than a random factor.
    void try_rotation(int node, Word draw) {
        Link &link = links_[node], &parent = links_[link.parent];
        const int kept = link.children[draw & 1], moved = link.children[~draw & 1];
        const int sibling_side = parent.children[0] == node, sibling = parent.children[sibling_side];
        const int a = links_[kept].rank, b = links_[moved].rank, c = links_[sibling].rank;
        const double allowed = (link.cost + parent.cost) * tolerances_[(draw >> 8) % kTolerances];
        const double share = std::max(links_[kept].share, links_[sibling].share);
        const double parent_weight = costs_.sharing.weight(parent.share, parent.rank);
        const auto inner = [&](int rank) { return costs_.sharing.weight(share, rank) * costs_(a, c, rank); };
        const auto outer = [&](int rank) { return parent_weight * costs_(rank, b, parent.rank); };

        // Where joining is dear, first find the highest rank that would be accepted, so as to give up early.
        int most = INT32_MAX;
        if (bound_first_ || std::min(a, c) > Ranks::kCheapToJoin) {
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
        link.cost = inner_cost, parent.cost = outer_cost;
        parent.children[sibling_side] = moved;
        links_[moved].parent = link.parent;
    }

    Ranks& ranks_;
    MergeCosts costs_;
    const int leaves_;
    Links links_;
    std::array<double, kTolerances> tolerances_{};
    bool bound_first_ = false;
};

}  // namespace zx
