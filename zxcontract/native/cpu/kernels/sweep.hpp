// The inner loops of a state's energy, as plain data and function pointers, with one set for each kind of vector.
//
// Tables have the engine's layout, in which one address bit picks the imaginary part. Multiplying by i is then XZ on
// that bit, so every Pauli is a real one on addresses, and a state that stays real simply has no such bit.
#pragma once

#include <cstdint>

namespace zx::energy {

inline constexpr int kSweepBits = 14;  // two tiles of this many doubles stay in the second-level cache
inline constexpr int kMostParities = 8;

// One visit to a tile by Paulis that share their X part. They act as t(i) -> f(class of i) t(i ^ x), where the class
// is a few parities of the address. Each class is visited in one go, with its coefficients in registers.
struct Sweep {
    std::uint32_t x;  // in doubles, lanes included
    std::uint8_t lane_classes[8];
    // Two rotations of one parity each, on whole vectors, can be a double sweep: one load and one store for both. Each
    // has a bit of the class, and `far_flips` has that bit if the other's X part changes it.
    std::uint32_t second_x;
    std::uint8_t far_flips;
    // The n-th move of a walk is its step number ctz(n). Inner steps keep the class, and outer steps change it.
    int inner_bits, outer_bits;
    std::uint16_t inner_steps[kSweepBits + 1], outer_steps[kMostParities + 1];
    std::uint8_t outer_classes[kMostParities + 1];
};

// The tiles, and tables by class.
struct SweepView {
    double *state, *costate;
    unsigned first_class;
    const double *cosines, *sines;  // `sines` has weights for terms, and tangents for a double sweep
    const std::uint8_t* idle;       // whether a vector whose first lane has that class may be passed over
    double* slopes;
};

struct SweepKernels {
    using Kernel = double (*)(const Sweep&, const SweepView&);
    int lane_bits;
    Kernel turn;    // state(i) <- cos state(i) + sin state(i ^ x)
    Kernel unturn;  // the inverse on both tiles, adding costate(i) state(i ^ x) to the slope of the class
    Kernel turn_twice, unturn_twice;  // the same for a double sweep, but without the cosines as factors
    Kernel measure;                   // returns the terms' energy
    Kernel apply;                     // the same, and adds the terms times the state to the costate
};

}  // namespace zx::energy
