// The indices of a product, and several of them walked as one.
#pragma once

#include <array>
#include <vector>

#include "cpu/einsum/tile.hpp"

namespace zx::regroup {

enum Operand { kLeft, kRight, kResult };

// Strides count reals, and are 0 where the index is absent. A summed index is absent from the result.
struct Axis {
    Index size = 1;
    std::array<Index, 3> strides = {};

    bool operator==(const Axis&) const = default;
};
using Axes = std::vector<Axis>;

// Axes as one flat index, in which the first runs fastest.
class Group {
   public:
    Group() : Group(Axes{}) {}
    explicit Group(const Axes& axes);

    Index size() const { return size_; }
    // Neighbours that every operand holds as one axis are merged.
    const Axes& axes() const { return axes_; }

    // Writes the offsets of `count` values from `start` on, for each operand whose pointer is not null.
    void list(Index start, Index count, const std::array<Index*, 3>& offsets) const;

    // How many of the first values it takes to cover every axis whose stride in the operand is below `distance`.
    Index reach(Operand operand, Index distance) const;

    // Whether the values of every whole vector are neighbours in the operand, whose entries have `parts` reals.
    bool dense(Operand operand, int parts, int lanes) const;

    std::size_t bytes() const { return table_.size() * sizeof(Index) + axes_.size() * sizeof(Axis); }

   private:
    Axes axes_;
    Index size_ = 1;
    // Each operand's offsets of the first `listed_` values: all `period_` values of the first `whole_` axes, for
    // some values of the next axis.
    std::vector<Index> table_;
    std::size_t whole_ = 0;
    Index period_ = 1, listed_ = 1;
};

}  // namespace zx::regroup
