// The product of two tensors over binary indices, summed over the indices that the result lacks.
//
// It runs as a batched matrix product whose tiles are gathered straight from the operands and scattered straight
// into the result, so no index order needs a transposed copy.
#pragma once

#include <span>

#include "common/team.hpp"
#include "regroup/tiling.hpp"

namespace zx::regroup {

struct Product {
    Bits bits;  // at most 62
    const double* left;
    const double* right;
    std::span<double> result;
    double left_scale = 1.0, right_scale = 1.0;
};

// Fills the result, and returns its largest real or imaginary magnitude.
double multiply(const Product& product, Team& team);

// Fills the result with the product over 2^shift, and returns the shift. Both operands are dense.
int multiply_rescaled(Product product, std::size_t left_doubles, std::size_t right_doubles, Team& team);

}  // namespace zx::regroup
