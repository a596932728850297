// One run of simulated annealing on a tree and its slices.
#pragma once

#include "common/team.hpp"
#include "trees/networks/objective.hpp"

namespace zx::ordering {

class Stopwatch {
   public:
    double seconds() const { return std::chrono::duration<double>(Clock::now() - started_).count(); }
    // How much of this time has passed.
    double part_of(double whole) const { return whole > 0 ? seconds() / whole : 1; }

   private:
    using Clock = std::chrono::steady_clock;
    Clock::time_point started_ = Clock::now();
};

// The inverse temperature rises geometrically, as fast as it must to end within both the sweeps and the seconds.
struct Cooling {
    double first_beta, last_beta;
    double sweeps;
    double seconds = INFINITY;
};

// The best order that the run saw. Slices are chosen anew as the tree changes. A start that is over the limit is
// brought down to it little by little, so that the tree takes a shape that slices well.
PricedOrder annealed(const IndexGraph& graph, const PricedOrder& start, const Objective& objective,
                     const Cooling& cooling, Random& random, Team& team);

}  // namespace zx::ordering
