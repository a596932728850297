// A contraction tree, the linear algebra of its merges, and what they are expected to cost.
#pragma once

#include "core/parity/network.hpp"

namespace zx {

// Nodes below the number of leaves are leaves, and merge i makes node leaves + i.
using Merges = std::vector<std::array<int, 2>>;

void require_tree(const Merges& merges, int leaves);
Merges chain(const std::vector<int>& order);
// The tree for Network::cut.
Merges without_leaf(const Merges& merges, int leaf);

// Ranks are exact up to here and reported as this beyond it, far past anything that can run.
inline constexpr int kRankCeiling = 96;
// A table's index, with the bits that it gains during a pass, must fit in a word.
inline constexpr int kWidestTable = 40;

// A node's basis is the rows of some of its own leaves. For each basis leaf of each child, `restriction` is its row
// in the parent's basis, and `edges` its neighbours among the other child's basis leaves.
struct MergeShape {
    std::array<std::vector<Word>, 2> restriction, edges;
};

struct TreeShape {
    std::vector<int> ranks;
    std::vector<MergeShape> merges;  // empty unless asked for
    std::vector<int> root_basis;
};

// With a lower `ceiling`, a tree that reaches it is given up at once, and has no ranks.
TreeShape shape_of(const Network& network, const Merges& merges, bool with_matrices, Team& team,
                   int ceiling = kRankCeiling);

// Expected nanoseconds on one thread, fitted to the kernels. Past `target_width`, each bit is charged for slicing.
class MergeCosts {
   public:
    explicit MergeCosts(int target_width = INT32_MAX);

    [[gnu::always_inline]] double operator()(int left, int right, int merged) const {
        const int large = std::min(std::max(left, right), kLargest), small = std::min(std::min(left, right), kLargest);
        merged = std::min(merged, kLargest);
        if (small <= 1)
            return kPerMerge + kStep * (large == merged ? sizes_[large] : sizes_[std::max(large, merged)] * 1.3);
        const int summed = large + small - merged;
        const double moving = (kGather + kRotate * summed) * (sizes_[large] + sizes_[small]) + kWrite * sizes_[merged];
        return product_overhead * (kPerProduct + moving) + kMultiply * sizes_[merged] * halves_[summed];
    }

    // Scales what a product pays beside its arithmetic. The search lowers it, to pass between chains and trees.
    double product_overhead = 1;

    double total(const Merges& merges, const std::vector<int>& ranks) const;

   private:
    static constexpr int kLargest = 300;
    static constexpr double kPerMerge = 40, kStep = 0.5;
    static constexpr double kPerProduct = 150, kGather = 2, kRotate = 0.25, kWrite = 3, kMultiply = 0.14;
    std::array<double, kLargest + 1> sizes_;
    std::array<double, 2 * kLargest + 1> halves_;
};

}  // namespace zx
