// A tree of merges as a list of products, with a place in memory and an order of axes for every intermediate.
//
// A tensor that no sliced index reaches is constant. Constants are computed once, and those that a slice reads are
// kept. All other intermediates live on two stacks that grow towards each other: a tensor is on the opposite stack
// from its operands, so it can be pushed before they are popped, and no memory is lost between tensors.
#pragma once

#include "cpu/einsum/pair_product.hpp"

namespace zx::regroup {

// Merge k makes tensor inputs.size() + k. Slices are numbered with the first sliced index running fastest.
struct SlicedTree {
    EntryType type;
    std::vector<std::vector<int>> inputs;
    std::vector<int> output;
    std::vector<Index> sizes;
    std::vector<std::pair<int, int>> merges;
    std::vector<int> sliced;
};

class TreeProgram {
   public:
    enum class Home { Kept, Stack, Root };

    struct PlacedProduct {
        std::array<int, 3> tensors;    // by Operand
        std::array<bool, 2> consumed;  // nothing reads that operand again, so the step may rescale it in place
        Home home;
        Index offset, length;  // of the result in its home, in reals
        PairProduct product;
    };

    struct ProductList {
        std::vector<PlacedProduct> steps;
        Index stack = 0;  // in reals
        double terms = 0, cycles = 0;
    };

    // Where an operand has a sliced index: its place in `sliced`, and its stride.
    struct SlicedAxis {
        int operand, place;
        Index stride;
    };

    // `strides` has those of every operand's axes in turn, in reals. Throws std::invalid_argument if the merges are
    // no tree, and std::overflow_error if a tensor is too large to address.
    TreeProgram(const SlicedTree& tree, std::vector<Index> strides);

    // The operands are tensors 0 to n - 1. Tensor n is the number 1, by which an operand sums an index of its own.
    int unit;
    int tensor_count;
    EntryType type;
    std::vector<Index> strides;

    ProductList constants, slice;
    Index kept = 0;  // in reals
    std::vector<Index> sliced_sizes;
    std::vector<SlicedAxis> sliced_axes;

    int root;
    std::vector<int> result_indices;  // from the slowest on
    Index result_length;              // in reals
    std::vector<int> sequence;        // the merges, in the order that holds the least memory
    double largest = 1;               // the entries of the largest intermediate
    std::size_t own_bytes = 0, working_bytes = 0;
};

// Whole cache lines.
Index padded_length(Index reals, EntryType type);

}  // namespace zx::regroup
