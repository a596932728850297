#include "shots/block.hpp"

#include <cmath>

namespace zx::shots {

// Dividing by the cosine saves the kernel a product. A steep tangent would let a pass overflow a float.
Coefficient TableGate::rotation(double angle) {
    constexpr double kSteepest = 1.25;
    const double cosine = std::cos(angle / 2), sine = std::sin(angle / 2);
    return std::abs(sine) <= kSteepest * std::abs(cosine) ? Coefficient{1, 0, -sine / cosine}
                                                          : Coefficient{cosine, 0, -sine};
}

double TableGate::angle(std::uint32_t signs) const {
    double total = 0;
    for (const SignedAngle& turn : turns) total += signs & turn.sign ? -turn.angle : turn.angle;
    return total;
}

std::array<Complex, 16> Evolution::matrix(const TableGate& gate, std::uint32_t signs) const {
    std::array<Complex, 16> matrix{};
    for (int kind = 0; kind < 4; ++kind) matrix[4 * kind] = 1;
    for (const TableGate::DenseFactor& factor : gate.factors) {
        const double half = operations[factor.operation].angle(signs) / 2, cosine = std::cos(half);
        const Complex sine = std::sin(half) * eighth_root(2 * factor.quarters + 6);
        const std::array<Complex, 16> before = matrix;
        for (int kind = 0; kind < 4; ++kind) {
            const int other = kind ^ factor.shifted_class;
            for (int shift = 0; shift < 4; ++shift)
                matrix[4 * kind + shift] =
                    cosine * before[4 * kind + shift] +
                    (parity(Word(other & factor.signs)) ? -sine : sine) * before[4 * other + (shift ^ factor.shift)];
        }
    }
    return matrix;
}

}  // namespace zx::shots
