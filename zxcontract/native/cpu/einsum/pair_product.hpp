// One product of a tree, prepared so that running it again decides nothing.
#pragma once

#include "cpu/einsum/product.hpp"

namespace zx::regroup {

class PairProduct {
   public:
    PairProduct() = default;
    // The result is dense. Its axes come first in `axes`, from the fastest on. This may be called on any thread.
    PairProduct(EntryType type, Axes axes);

    // So few multiplications are done from lists of offsets, before the kernel could have set out its blocks.
    static constexpr double kMostListedTerms = 256;

    const Axes& axes() const { return axes_; }
    double terms() const { return terms_; }
    double cycles() const;
    // What it holds, and what it needs beside its operands and its result while it runs.
    std::size_t bytes() const;
    std::size_t working_bytes() const;

    // Fills the result, and returns the largest real or imaginary magnitude in it, to 20 bits. Without `measure` a
    // large product is faster, and may return anything.
    template <class Real>
    Real run(const Real* left, const Real* right, Real* result, bool measure, Team& team) const;

   private:
    using OffsetPairs = std::vector<std::array<Index, 2>>;

    template <class Real, int Parts>
    Real run_listed(const Real* left, const Real* right, Real* result) const;

    EntryType type_;
    Axes axes_;
    double terms_ = 1;
    std::shared_ptr<const Tiling> tiling_;
    OffsetPairs entries_, sums_;  // without a tiling: the offsets in both operands
};

}  // namespace zx::regroup
