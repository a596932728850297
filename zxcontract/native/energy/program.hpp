// An energy as a sum of compiled cones. It is the same for all values of the angles.
#pragma once

#include <memory>

#include "energy/cone.hpp"

namespace zx::energy {

// Every choice follows from these and the circuit, never from threads or the clock.
struct Demands {
    double bytes;
    double evaluations;  // that are expected, counted in values; planning takes a share of their time
    double rival;        // the nanoseconds of an evaluation by other means
    bool gradient;
    bool whole, states, trees;  // the ways allowed: one state, and light cones through states or along trees
};

class Program {
   public:
    struct Part {
        std::unique_ptr<Route> route;
        std::vector<Row> rows;
    };

    Program(const Cone& whole, const Row& numbers, const Demands& demands, Team& team);
    Program(Program&&) = default;

    std::vector<Part> parts;  // dearest first
    double nanoseconds;       // of a value on one thread; infinite if nothing was found that fits
    bool is_whole = false;

    // The least with which it runs.
    double bytes(bool gradient) const;

    // `values` has a row of `slots` numbers for each energy. Unless `slopes` is empty, it has the same shape. Both
    // results start as zeros.
    void evaluate(std::span<const double> values, std::size_t slots, std::span<double> energies,
                  std::span<double> slopes, double most_bytes, Team& team) const;
};

}  // namespace zx::energy
