// A tree under annealing, with the indices of each node as a row of bits.
//
// Nodes keep their numbers, and the root stays the last. There are two moves:
//   A rotation turns ((kept, moved), sibling) into ((kept, sibling), moved). Only the inner node's indices change.
//   A regraft takes a subtree along one of its indices, to a place beyond the dearest merge on the way. That shifts
//   the tree's widest splits, which rotations could do only through a long run of steps that gain nothing.
// A move that multiplies the cost of the merges that it changes by r > 1 is taken with chance r^-beta.
#pragma once

#include "trees/networks/index_sets.hpp"
#include "trees/networks/objective.hpp"

namespace zx::ordering {

class ChangingTree {
   public:
    struct MergeNode {
        std::array<int, 2> children{-1, -1};
        int parent = -1;
        LogSize terms = 0, size = 0;
        double cost = 0;  // of its merge
    };

    // A merge whose result is over `limit` is charged a factor that grows with the excess.
    ChangingTree(const Forest& tree, const MergePrices& prices, LogSize limit);

    // Tries a rotation at each node.
    void rotate_all(double beta, Random& random);
    // Tries to regraft this many random subtrees.
    void regraft_some(int count, double beta, Random& random);

    double cost() const;
    const std::vector<MergeNode>& nodes() const { return nodes_; }
    static Merges merges_of(const std::vector<MergeNode>& nodes);

   private:
    struct RegraftStep {
        int node;   // the merge that the subtree passes
        int ahead;  // the node above which it then sits
    };

    double cost_of(MergeSizes merge) const {
        const double cost = prices_.of(merge);
        if (merge.result <= limit_) return cost;
        return 2 * cost * entries(std::min(merge.result - limit_, 100 * kOneBit));
    }
    int root() const { return 2 * leaves_ - 2; }
    int side_of(int node) const { return nodes_[nodes_[node].parent].children[1] == node ? 1 : 0; }
    int sibling_of(int node) const { return nodes_[nodes_[node].parent].children[1 - side_of(node)]; }

    void try_rotation(int inner, int moved_side, double tolerance);
    void try_regraft(int subtree, double tolerance, Random& random);
    void move_along(int subtree, std::span<const RegraftStep> path);

    const MergePrices prices_;
    const LogSize limit_;
    const int leaves_;
    std::vector<MergeNode> nodes_;
    IndexSets legs_;

    // For a regraft: the words in which the subtree has indices, and those of them that it has left behind.
    struct OwnWord {
        int at;
        Word all, behind;
    };
    std::vector<OwnWord> own_words_;
    std::vector<RegraftStep> path_;
};

}  // namespace zx::ordering
