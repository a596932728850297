// What a merge is expected to cost, in nanoseconds on one thread, from the ranks of its children and its result.
//
// A merge with a side of rank one or less is a step along the other side's table. Any other is a matrix product.
// Searches compare these doubles, so a seed repeats its tree only while the order of the arithmetic stays as it is.
#pragma once

#include "trees/tree.hpp"

namespace zx {

// Tables leave the caches between two ranks. There each bit makes a cost grow by these factors, and elsewhere by two.
struct Spill {
    int last_cached_rank = 15, first_uncached_rank = 22;
    double traffic = 2.13;     // for what is paid by the entry
    double arithmetic = 2.13;  // for multiply-adds
};

// Fitted to the kernels. The values are chosen in Python, where they follow the precision.
struct Prices {
    double per_merge;    // fixed, for a step
    double step;         // for each entry that a step passes over
    double per_product;  // fixed, for a product
    double gather;       // for each entry of a product's operands
    double rotate;       // the same, for each bit of rank that the product removes
    double write;        // for each entry of its result
    double multiply;     // for each multiply-add
    double pair = 0;     // if set, every merge is the plain sum, at this much for each pair of entries
    Spill spill{};
};

// Slices share every table that their differences do not reach, if there is room to keep it.
struct Sharing {
    std::vector<double> shares;  // by leaf, the part of all slices in which it has changed; none means 1 for all
    int kept_width = 0;          // wider tables are computed every time

    Sharing() = default;
    Sharing(const ParityNetwork& network, int kept_width);

    double of_leaf(std::size_t leaf) const { return leaf < shares.size() ? shares[leaf] : 1; }
    // A node's share is the largest of its leaves'.
    std::vector<double> of_nodes(const Merges& merges) const;
    double weight(double share, int rank) const { return rank <= kept_width ? share : 1; }
};

// A step works in place, but a product holds both operands and its result at once.
struct ProductRoom {
    double entries = INFINITY;
    double surcharge = 1;  // the factor for a product that needs more
};

class MergeCosts {
   public:
    // Each bit of a table past `target_width` costs `excess` times more than it would, which stands for slicing.
    MergeCosts(const Prices& prices, int target_width, double excess = 2, Sharing sharing = {}, ProductRoom room = {});

    [[gnu::always_inline]] double operator()(int left, int right, int merged) const {
        const int large = std::min(std::max(left, right), kLargest), small = std::min(std::min(left, right), kLargest);
        merged = std::min(merged, kLargest);
        if (prices_.pair) return prices_.per_merge + prices_.pair * sizes_[large] * sizes_[small];
        if (small <= 1)
            return prices_.per_merge +
                   prices_.step * (large == merged ? sizes_[large] : sizes_[std::max(large, merged)] * kResizing);
        const int summed = large + small - merged;
        const double moving = (prices_.gather + prices_.rotate * summed) * (sizes_[large] + sizes_[small]) +
                              prices_.write * sizes_[merged];
        const double cost =
            product_overhead * (prices_.per_product + moving) + prices_.multiply * sums_[merged] * halves_[summed];
        if (std::max(large, merged) <= always_fitting_rank_) return cost;
        return halves_[2 * large] + halves_[2 * small] + halves_[2 * merged] > room_.entries ? room_.surcharge * cost
                                                                                             : cost;
    }

    // Scales what a product pays beside its arithmetic. The search lowers it, to pass between chains and trees.
    double product_overhead = 1;

    Sharing sharing;

    // The mean over all evaluations.
    double total(const Merges& merges, const std::vector<int>& ranks) const;

   private:
    // Ranks are cut off here, which keeps every cost finite.
    static constexpr int kLargest = 300;
    // A step that grows or folds its table ends passes sooner than one that keeps its size.
    static constexpr double kResizing = 1.3;

    Prices prices_;
    ProductRoom room_;
    int always_fitting_rank_ = kLargest;
    std::array<double, kLargest + 1> sizes_;       // entries at each rank, weighted for the caches and for slicing
    std::array<double, kLargest + 1> sums_;        // the same, weighted as multiply-adds are
    std::array<double, 2 * kLargest + 1> halves_;  // powers of sqrt(2)
};

}  // namespace zx
