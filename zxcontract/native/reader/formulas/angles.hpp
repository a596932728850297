// Arithmetic on angles that keeps multiples of pi/4 recognisable and small angles precise.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>
#include <optional>

#include "reader/formulas/formulas.hpp"

namespace zx::reader {

inline constexpr double kPi = std::numbers::pi;
inline constexpr double kRounding = 4 * std::numeric_limits<double>::epsilon();
// Past this size, rounding is too coarse to tell a multiple of pi/4 from its neighbours.
inline constexpr double kLargestExactAngle = 1e5;

// The n with angle = n * unit, but for the rounding of numbers as large as `scale`.
inline std::optional<std::int64_t> multiple_of(double unit, double angle, double scale) {
    if (!(scale < kLargestExactAngle)) return {};
    const auto count = static_cast<std::int64_t>(angle / unit + std::copysign(0.5, angle));
    if (std::abs(angle - static_cast<double>(count) * unit) > kRounding * scale) return {};
    return count;
}

// The angle in units of pi/4, from 0 to 7, if it is a whole number of them.
inline std::optional<int> eighths(double angle) {
    const auto count = multiple_of(kPi / 4, angle, std::abs(angle));
    return count ? std::optional<int>(*count & 7) : std::nullopt;
}

// A multiple of pi/4 moves into (-pi, pi]. Any other angle keeps every bit.
inline double tidied(double angle) {
    const auto count = eighths(angle);
    return count ? (*count > 4 ? *count - 8 : *count) * (kPi / 4) : angle;
}

// An angle with an unknown part is never taken for a multiple of pi/4, so one tape serves every value.
inline std::optional<int> eighths(const Angle& angle) { return angle.unknown ? std::nullopt : eighths(angle.number); }
inline Angle tidied(const Angle& angle) { return {tidied(angle.number), angle.unknown}; }

// The same direction in (-pi, pi].
inline double principal(double angle) {
    angle = tidied(angle);
    return std::abs(angle) <= kPi ? angle : std::atan2(std::sin(angle), std::cos(angle));
}

// Cancellation would leave 101*pi/4 - 25*pi many units in the last place from pi/4.
inline double settled_sum(double left, double right) {
    const double sum = left + right;
    const auto count = multiple_of(kPi / 4, sum, std::max(std::abs(left), std::abs(right)));
    return count ? static_cast<double>(*count) * (kPi / 4) : sum;
}

// A sum of any number of angles: whole ticks are counted, and the rest is summed with compensation.
class AngleSum {
   public:
    void add(const Angle& whole) {
        if (whole.unknown) scales_[whole.unknown.node] += whole.unknown.scale;
        double angle = whole.number;
        if (const auto ticks = multiple_of(kTick, angle, std::abs(angle))) {
            ticks_ = (ticks_ + *ticks) & (kTicksPerTurn - 1);
            return;
        }
        if (std::abs(angle) > kLargestExactAngle) angle = principal(angle);
        const double sum = high_ + angle;
        low_ += std::abs(high_) >= std::abs(angle) ? (high_ - sum) + angle : (angle - sum) + high_;
        high_ = sum;
    }

    // The two parts are kept apart because the first would swamp a tiny second.
    std::array<double, 2> parts() const {
        const auto ticks = ticks_ > kTicksPerTurn / 2 ? ticks_ - kTicksPerTurn : ticks_;
        const double rest = std::abs(high_) <= kPi ? high_ : std::atan2(std::sin(high_), std::cos(high_));
        return {static_cast<double>(ticks) * kTick, rest + low_};
    }

    // The unknown parts, which `parts` and `total` leave out.
    std::vector<Angle> unknowns() const {
        std::vector<Angle> found;
        for (const auto& [node, scale] : scales_)
            if (scale != 0) found.emplace_back(0, Unknown{scale, node});
        return found;
    }

    double total() const {
        const auto [exact, rest] = parts();
        return settled_sum(exact, rest);
    }

   private:
    static constexpr std::int64_t kTicksPerTurn = 128;
    static constexpr double kTick = 2 * kPi / kTicksPerTurn;
    std::int64_t ticks_ = 0;
    double high_ = 0, low_ = 0;
    std::map<std::int32_t, double> scales_;  // by node
};

}  // namespace zx::reader
