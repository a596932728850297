// What an energy is made of: Pauli rotations of |0...0>, and the Pauli terms that are then measured.
#pragma once

#include <compare>
#include <span>
#include <vector>

#include "common/bits.hpp"
#include "common/team.hpp"

namespace zx::energy {

// X, Y or Z on one qubit.
struct Letter {
    int qubit;
    bool x, z;
    auto operator<=>(const Letter&) const = default;
};
using Letters = std::vector<Letter>;  // by rising qubit

// exp(-i angle P / 2) for each rotation in turn. The home of a rotation is a qubit near its gate, which guides
// searches.
struct Cone {
    int qubits = 0;
    std::vector<Letters> rotations, terms;
    std::vector<int> homes;
};

// An angle, as a multiple of one of the numbers that an evaluation is given.
struct Turn {
    int slot;
    double scale;
    auto operator<=>(const Turn&) const = default;
};

// A cone's angles and weights. Cones of one shape share a program, and each is a row of it.
struct Row {
    std::vector<Turn> turns;
    std::vector<double> weights;
};

// A cone, compiled for one of the routes.
class Route {
   public:
    virtual ~Route() = default;

    // The energy. Unless `slopes` is empty, it starts as zeros and gets the derivative by each angle; of those that
    // share a slot, only the sum with their scales is meaningful. `scratch` holds `doubles` and is aligned for any
    // vector.
    virtual double run(std::span<const double> angles, std::span<const double> weights, std::span<double> slopes,
                       double* scratch, Team& team) const = 0;
    virtual double doubles(bool gradient) const = 0;

    double nanoseconds = 0;  // projected for a value on one thread
    int width = 0;
    bool is_tree = false;
    bool shares_threads = false;  // whether one run can use a team
};

}  // namespace zx::energy
