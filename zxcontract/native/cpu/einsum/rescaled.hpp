// The product of two segment tensors, kept within the range of its type by a power of two.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

#include "cpu/einsum/product.hpp"

namespace zx::regroup {

// The power of two that brings `largest` into [1, 2), as far as 2^-shift is itself normal.
template <class Real>
int shift_for(Real largest) {
    constexpr int kMost = std::numeric_limits<Real>::max_exponent - 2;
    return largest > 0 && std::isfinite(largest) ? std::clamp(std::ilogb(largest), -kMost, kMost) : 0;
}

template <class Real>
int shift_for(std::span<const Real> values) {
    Real largest = 0;
    for (const Real value : values) largest = std::max(largest, std::abs(value));
    return shift_for(largest);
}

template <class Real>
void divide(std::span<Real> values, int shift, Team& team) {
    constexpr std::size_t kChunk = 1 << 16;
    const Real scale = std::ldexp(Real{1}, -shift);
    team.for_each((values.size() + kChunk - 1) / kChunk, [&](std::size_t chunk, int) {
        for (Real& value : values.subspan(chunk * kChunk, std::min(kChunk, values.size()))) value *= scale;
    });
}

// Fills the result with the product over 2^shift, and returns the shift. All three hold 2^n complex entries.
template <class Real>
int multiply_rescaled(const Tiling& tiling, std::span<const Real> left, std::span<const Real> right,
                      std::span<Real> result, Team& team) {
    // A large result is not worth another pass over memory until it has drifted this far from 1.
    constexpr int kRange = std::numeric_limits<Real>::max_exponent, kDrift = kRange / 16;
    constexpr std::size_t kSmallResult = 1024;
    Real largest = multiply(tiling, left.data(), right.data(), result.data(), true, team);
    int shift = 0;
    // Operands are nearly always in range, so they are only measured when the result suggests otherwise.
    if (!(largest > 0 && std::isfinite(largest) && std::ilogb(largest) > -kRange / 2)) {
        const int left_shift = shift_for(left), right_shift = shift_for(right);
        if (std::abs(left_shift) + std::abs(right_shift) > 2 * kDrift) {
            const Reservation copies(team.allocator(), left.size_bytes() + right.size_bytes());
            std::vector<Real> near_left(left.begin(), left.end()), near_right(right.begin(), right.end());
            divide<Real>(near_left, left_shift, team);
            divide<Real>(near_right, right_shift, team);
            largest = multiply(tiling, near_left.data(), near_right.data(), result.data(), true, team);
            shift = left_shift + right_shift;
        }
    }
    const int drift = shift_for(largest);
    if (drift == 0 || (result.size() > kSmallResult && std::abs(drift) < kDrift)) return shift;
    divide(result, drift, team);
    return shift + drift;
}

}  // namespace zx::regroup
