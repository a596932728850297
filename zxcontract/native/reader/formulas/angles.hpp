// Arithmetic on angles that keeps multiples of pi/4 recognisable and small angles precise.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>

#include "common/angles.hpp"
#include "reader/formulas/formulas.hpp"

namespace zx::reader {

using angles::eighths;
using angles::kPi;
using angles::kRounding;
using angles::multiple_of;
using angles::principal;
using angles::tidied;

// An angle with an unknown part is never taken for a multiple of pi/4, so one tape serves every value.
inline std::optional<int> eighths(const Angle& angle) { return angle.unknown ? std::nullopt : eighths(angle.number); }
inline Angle tidied(const Angle& angle) { return {tidied(angle.number), angle.unknown}; }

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
        if (const auto [scale, node] = whole.unknown; whole.unknown) {
            const double huge = std::abs(scale) > angles::kLargestExact ? std::abs(scale) : 0;
            scales_[{node, huge}] += scale;
        }
        double angle = whole.number;
        if (const auto ticks = multiple_of(kTick, angle, std::abs(angle))) {
            ticks_ = (ticks_ + *ticks) & (kTicksPerTurn - 1);
            return;
        }
        if (std::abs(angle) > angles::kLargestExact) angle = principal(angle);
        const double sum = high_ + angle;
        low_ += std::abs(high_) >= std::abs(angle) ? (high_ - sum) + angle : (angle - sum) + high_;
        high_ = sum;
    }

    // The two parts are kept apart because the first would swamp a tiny second.
    std::array<double, 2> parts() const {
        const auto ticks = ticks_ > kTicksPerTurn / 2 ? ticks_ - kTicksPerTurn : ticks_;
        const double rest = angles::wrapped(high_);
        return {static_cast<double>(ticks) * kTick, rest + low_};
    }

    // The unknown parts, which `parts` and `total` leave out.
    std::vector<Angle> unknowns() const {
        std::vector<Angle> found;
        for (const auto& [key, scale] : scales_)
            if (scale != 0) found.emplace_back(0, Unknown{scale, key.first});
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
    // By node. Each huge scale has an entry of its own, or it would swamp the others.
    std::map<std::pair<std::int32_t, double>, double> scales_;
};

}  // namespace zx::reader
