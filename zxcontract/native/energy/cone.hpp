// What an energy is made of: Pauli rotations of |0...0>, and the Pauli terms that are then measured.
#pragma once

#include <functional>
#include <memory>

#include "rotations/listing.hpp"

namespace zx::energy {

// Past this, an angle is reduced before others are added to it.
inline constexpr double kLargestAddedAngle = 64;

// exp(-i angle P / 2) for each rotation in turn, and then the terms. Those strings have the sign +.
struct Cone {
    int qubits = 0;
    std::vector<PauliString> rotations, terms;
    std::vector<int> homes;  // of each rotation: a qubit near its gate, which guides searches
    // Each term is multiplied by (1 + P)/2 for each of these, which commute with it and with each other. They may have
    // a sign, in `quarters`.
    std::vector<PauliString> projectors = {};

    std::size_t bytes() const;
};

// A cone's angles and weights. Cones of one shape share an evaluator, and each is an instance of it.
struct ConeInstance {
    std::vector<AngleMultiple> angles;
    std::vector<double> weights;

    std::size_t bytes() const {
        return sizeof(*this) + sizeof(AngleMultiple) * angles.size() + sizeof(double) * weights.size();
    }
};

// A compiled cone.
class ConeEvaluator {
   public:
    virtual ~ConeEvaluator() = default;

    // The energy. Unless `slopes` is empty, it starts as zeros and gets the derivative by each angle; of those that
    // share a base, only the sum with their scales is meaningful. `tables` has `table_bytes` and is aligned for any
    // vector.
    virtual double run(std::span<const double> angles, std::span<const double> weights, std::span<double> slopes,
                       double* tables, Team& team) const = 0;
    virtual double table_bytes(bool gradient) const = 0;
    // What a run allocates by itself, at most, for each of its threads.
    virtual double working_bytes(bool gradient) const = 0;

    std::size_t own_bytes = 0;
    double nanoseconds = 0;  // projected for a value on one thread
    int width = 0;
    bool is_tree = false;
    bool shares_threads = false;  // whether one run can use a team
};

// The two ways to compile a cone. Each gives nothing where its tables would be too wide for any machine.

// Runs the rotations on a table, applies the terms, and undoes each rotation on both results. It serves only these
// instances, because it skips entries on which their rotations cancel.
std::unique_ptr<ConeEvaluator> through_state(const Cone& cone, std::span<const ConeInstance> instances, Team& team);

// The nanoseconds that a search may take in all, given those for which its best tree would run.
using SearchBudget = std::function<double(double)>;

// Contracts the bra, the cone's one term and the ket along a tree, and sweeps back through it.
std::unique_ptr<ConeEvaluator> through_tree(const Cone& cone, const SearchBudget& budget, Team& team);

}  // namespace zx::energy
