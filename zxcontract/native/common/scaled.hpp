// Sums of tables that each have their own binary exponent.
#pragma once

#include <span>

#include "diagram/phase.hpp"

namespace zx {

// The exponent of a table of zeros: below any other, so that it never sets the scale of a sum.
inline constexpr std::int64_t kZeroExponent = INT64_MIN / 4;

inline void add_scaled(std::span<Complex> sum, std::int64_t& exponent, std::span<const Complex> term,
                       std::int64_t term_exponent) {
    const std::int64_t common = std::max(exponent, term_exponent);
    const double mine = shifted(1.0, exponent - common).real(), theirs = shifted(1.0, term_exponent - common).real();
    for (std::size_t at = 0; at < sum.size(); ++at) sum[at] = sum[at] * mine + term[at] * theirs;
    exponent = common;
}

// Brings the largest part into [1, 2).
inline void normalise(std::span<Complex> values, std::int64_t& exponent) {
    double peak = 0;
    for (Complex value : values) peak = std::max(peak, magnitude(value));
    if (peak < 0x1p-1020) {
        exponent = kZeroExponent;
        return;
    }
    const int shift = std::ilogb(peak);
    const double scale = std::ldexp(1.0, -shift);
    for (Complex& value : values) value *= scale;
    exponent += shift;
}

}  // namespace zx
