// When an angle counts as a multiple of pi/4 or of pi/2. Readers, diagrams, shots and energies all ask here.
#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>
#include <optional>

namespace zx::angles {

inline constexpr double kPi = std::numbers::pi;
inline constexpr double kRounding = 0x1p-50;  // four units in the last place
// Past this size, rounding is too coarse to tell a multiple of pi/4 from its neighbours.
inline constexpr double kLargestExact = 1e5;

// The n with angle = n * unit, but for the rounding of numbers as large as `scale`.
inline std::optional<std::int64_t> multiple_of(double unit, double angle, double scale) {
    if (!(scale < kLargestExact)) return {};
    const auto count = static_cast<std::int64_t>(angle / unit + std::copysign(0.5, angle));
    if (std::abs(angle - static_cast<double>(count) * unit) > kRounding * scale) return {};
    return count;
}

// The scale for a sum of two angles, each of which may be a sum of a few itself.
inline double scale_of_sum(double first, double second) { return 4 * (std::abs(first) + std::abs(second)); }

// The angle in units of pi/4, from 0 to 7, if it is a whole number of them.
inline std::optional<int> eighths(double angle) {
    const auto count = multiple_of(kPi / 4, angle, std::abs(angle));
    return count ? std::optional<int>(*count & 7) : std::nullopt;
}

// A Clifford angle in units of pi/2, from 0 to 3.
inline std::optional<int> quarters(double angle, double scale) {
    const auto count = multiple_of(kPi / 2, angle, scale);
    return count ? std::optional<int>(*count & 3) : std::nullopt;
}

// Within [-pi, pi]. Sine and cosine reduce a huge angle exactly, which subtracting multiples of a double would not.
inline double wrapped(double angle) {
    return std::abs(angle) <= kPi ? angle : std::atan2(std::sin(angle), std::cos(angle));
}

// A multiple of pi/4 moves into (-pi, pi]. Any other angle keeps every bit.
inline double tidied(double angle) {
    const auto count = eighths(angle);
    return count ? (*count > 4 ? *count - 8 : *count) * (kPi / 4) : angle;
}

// The same direction in (-pi, pi], in which a multiple of pi/4 stays one.
inline double principal(double angle) { return wrapped(tidied(angle)); }

}  // namespace zx::angles
