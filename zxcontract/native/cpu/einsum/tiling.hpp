// How a product of two tensors is read as batched matrices, and cut into blocks that fit in cache.
// Nothing here depends on the number of threads, so neither do the result's bits.
#pragma once

#include <memory>

#include "cpu/einsum/axes.hpp"

namespace zx::regroup {

// A long sum into a small result is split into partial results of this many entries in all, at most.
inline constexpr int kMaxPartialBits = 18;

struct EntryType {
    int real_bytes, parts;

    int bytes() const { return real_bytes * parts; }
    bool operator==(const EntryType&) const = default;
};

struct Contraction {
    EntryType type;
    Axes axes;
    // The result is dense. If it is free, its strides only say which axes are kept, and the tiling chooses them.
    bool free_result;

    bool operator==(const Contraction&) const = default;
};

// The order in which a block's layers are packed, which is that of the operand's memory.
struct LayerOrder {
    struct Place {
        std::uint16_t batch, sum;
    };
    std::vector<Place> places;
    Index a_sweep = 1;
};

struct Tiling {
    EntryType type;
    std::vector<Index> result_strides;  // one for each of the contraction's axes
    Index result_size = 1;              // in entries
    double terms = 1;                   // the multiplications of entries

    bool swapped = false;  // the right operand gives the rows, and is called left below
    // Matrices too small for a vector kernel are not packed. Every kept axis is then in the batch.
    bool packed = false;
    Group batch, rows, columns, sums;
    Index block_batch = 1, block_rows = 1, block_columns = 1, block_depth = 1;
    std::array<LayerOrder, 2> layers;
    Index splits = 1;  // the number of partial results

    // Roughly, on one core.
    double cycles() const;
    std::size_t bytes() const;
};

// For one matrix of the batch, with so many rows on its longer side and so many multiplications.
bool is_worth_packing(double rows, double matrix_terms);

Tiling choose_tiling(const Contraction& contraction);

// Remembers the tilings that it has chosen. Calls must not overlap, which the GIL ensures.
std::shared_ptr<const Tiling> tiling_for(const Contraction& contraction);

}  // namespace zx::regroup
