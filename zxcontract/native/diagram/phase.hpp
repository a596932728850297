// Angles and scalars that stay exact on multiples of pi/4.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <numbers>

#include "common/angles.hpp"

namespace zx {

using Complex = std::complex<double>;

inline Complex eighth_root(int eighths) {
    constexpr double h = std::numbers::sqrt2 / 2;
    static constexpr Complex roots[8] = {{1, 0}, {h, h}, {0, 1}, {-h, h}, {-1, 0}, {-h, -h}, {0, -1}, {h, -h}};
    return roots[eighths & 7];
}

inline double magnitude(Complex value) { return std::max(std::abs(value.real()), std::abs(value.imag())); }

inline Complex shifted(Complex value, std::int64_t exponent) {
    const int bounded = static_cast<int>(std::clamp<std::int64_t>(exponent, -4000, 4000));
    return {std::ldexp(value.real(), bounded), std::ldexp(value.imag(), bounded)};
}

// eighths * pi/4 + rest, with |rest| <= pi/8. Keeping them apart lets pi + 1e-9 remember its 1e-9.
struct Phase {
    int eighths = 0;
    double rest = 0;

    static Phase of_radians(double angle) {
        const double size = std::abs(angle);
        return split(size > angles::kLargestExact ? angles::wrapped(angle) : angle, size);
    }

    bool clifford() const { return (rest == 0) & !(eighths & 1); }
    bool pauli() const { return rest == 0 && !(eighths & 3); }
    bool t_like() const { return rest == 0 && (eighths & 1); }
    void turn(int by_eighths) { eighths = (eighths + by_eighths) & 7; }
    Phase operator-() const { return {-eighths & 7, -rest}; }

    Phase& operator+=(const Phase& other) {
        if (rest != 0 && other.rest != 0) {
            const Phase sum = split(rest + other.rest, angles::scale_of_sum(rest, other.rest));
            turn(sum.eighths);
            rest = sum.rest;
        } else {
            rest += other.rest;
        }
        turn(other.eighths);
        return *this;
    }

    Complex unit() const { return rest == 0 ? eighth_root(eighths) : eighth_root(eighths) * std::polar(1.0, rest); }

    // 1 + (-1)^flip e^{i angle}, accurate even when it nearly cancels.
    Complex one_plus_unit(bool flip = false) const {
        const int turned = (eighths + 4 * flip) & 7;
        if (turned != 4) return 1.0 + Phase{turned, rest}.unit();
        const double half = std::sin(rest / 2);
        return {2 * half * half, -std::sin(rest)};
    }

   private:
    // The angle is known to the rounding of numbers as large as `scale`.
    static Phase split(double angle, double scale) {
        constexpr double quarter = std::numbers::pi / 4, quarter_error = 3.061616997868383e-17;
        if (const auto whole = angles::multiple_of(quarter, angle, scale)) return {static_cast<int>(*whole & 7), 0};
        const double count = std::nearbyint(angle / quarter);
        return {static_cast<int>(count) & 7, std::fma(-count, quarter, angle) - count * quarter_error};
    }
};

// factor * sqrt(2)^roots * e^{i eighths pi/4}. Clifford rules touch only the two integers.
struct Scalar {
    Complex factor = 1;
    std::int64_t roots = 0;
    int eighths = 0;

    bool zero() const { return factor == 0.0; }

    void turn(const Phase& phase) {
        eighths = (eighths + phase.eighths) & 7;
        if (phase.rest != 0) factor *= std::polar(1.0, phase.rest);
    }

    void scale(Complex by) {
        factor *= by;
        const double size = magnitude(factor);
        if (size == 0 || (size > 0x1p-32 && size < 0x1p32)) return;
        const int exponent = std::ilogb(size);
        factor = shifted(factor, -exponent);
        roots += 2 * exponent;
    }

    Scalar& operator*=(const Scalar& other) {
        roots += other.roots;
        eighths = (eighths + other.eighths) & 7;
        scale(other.factor);
        return *this;
    }

    // The value is mantissa() * 2^exponent().
    Complex mantissa() const {
        if (!(roots & 1)) return factor * eighth_root(eighths);
        // sqrt(2) e^{i pi/4} is 1 + i exactly.
        return factor *
               (eighths & 1 ? Complex(1, 1) * eighth_root(eighths - 1) : std::numbers::sqrt2 * eighth_root(eighths));
    }
    std::int64_t exponent() const { return roots >> 1; }
};

}  // namespace zx
