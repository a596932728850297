// A tree that changes by rotations, with the indices of each node as a row of bits.
//
// Nodes keep their numbers, and the root stays the last. A rotation turns ((kept, moved), sibling) into
// ((kept, sibling), moved), so only the inner node's indices change.
#pragma once

#include "trees/networks/index_sets.hpp"
#include "trees/networks/objective.hpp"

namespace zx::ordering {

class RotatingTree {
   public:
    struct Node {
        std::array<int, 2> children{-1, -1};
        int parent = -1;
        LogSize size = 0;
        double cost = 0;  // of its merge
    };

    // A merge whose result is over `limit` is charged a factor that grows with the excess.
    RotatingTree(const Forest& tree, const MergePrices& prices, LogSize limit);

    // At an inverse temperature beta, a move that multiplies the cost of its merges by r is taken with chance r^-beta.
    void set_beta(double beta);
    // Tries one rotation at each node.
    void sweep(Random& random);

    double cost() const;
    const std::vector<Node>& nodes() const { return nodes_; }
    static Merges merges_of(const std::vector<Node>& nodes);

   private:
    double cost_of(MergeSizes merge) const {
        const double cost = prices_.of(merge);
        if (merge.result <= limit_) return cost;
        return 2 * cost * entries(std::min(merge.result - limit_, 100 * kOneBit));
    }

    const MergePrices prices_;
    const LogSize limit_;
    const int leaves_;
    std::vector<Node> nodes_;
    IndexSets legs_;
    std::array<double, 256> tolerances_{};  // quantiles of the factor by which a move may raise the cost
};

}  // namespace zx::ordering
