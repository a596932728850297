// The product of two tensors, summed over the indices that the result lacks.
//
// It runs as a batched matrix product whose blocks are gathered straight from the operands and written straight
// into the result, so no index order needs a transposed copy.
#pragma once

#include <bit>
#include <cfenv>

#include "common/team.hpp"
#include "cpu/einsum/tiling.hpp"

namespace zx::regroup {

// A magnitude's leading 32 bits order it as an integer, with NaN above everything.
inline std::int32_t peak_of(float value) { return std::bit_cast<std::int32_t>(value) & INT32_MAX; }
inline std::int32_t peak_of(double value) { return std::bit_cast<std::int64_t>(value) >> 32 & INT32_MAX; }

template <class Real>
Real magnitude_of(std::int32_t peak) {
    if constexpr (sizeof(Real) == 4) return std::bit_cast<float>(peak);
    else return std::bit_cast<double>(std::int64_t{peak} << 32);
}

// Whether this thread's arithmetic has underflowed since the last such call.
inline bool take_underflow() {
    if (!std::fetestexcept(FE_UNDERFLOW)) return false;
    std::feclearexcept(FE_UNDERFLOW);
    return true;
}

// Fills the result. With `measure` it returns the largest real or imaginary magnitude in it, to 20 bits. An underflow
// on any thread raises the calling thread's flag.
template <class Real>
Real multiply(const Tiling& tiling, const Real* left, const Real* right, Real* result, bool measure, Team& team);

// Whether this processor has a vector kernel that keeps up with BLAS.
bool has_wide_vectors();

}  // namespace zx::regroup
