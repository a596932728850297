// The product of two tensors, summed over the indices that the result lacks.
//
// It runs as a batched matrix product whose blocks are gathered straight from the operands and written straight
// into the result, so no index order needs a transposed copy.
#pragma once

#include "common/team.hpp"
#include "cpu/einsum/tiling.hpp"

namespace zx::regroup {

// Fills the result. With `measure` it returns the largest real or imaginary magnitude in it, to 20 bits.
template <class Real>
Real multiply(const Tiling& tiling, const Real* left, const Real* right, Real* result, bool measure, Team& team);

// Whether this processor has a vector kernel that keeps up with BLAS.
bool has_wide_vectors();

}  // namespace zx::regroup
