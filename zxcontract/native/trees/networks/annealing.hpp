// One run of simulated annealing on a tree and its slices.
#pragma once

#include "common/team.hpp"
#include "trees/networks/objective.hpp"

namespace zx::ordering {

class Stopwatch {
   public:
    double seconds() const { return std::chrono::duration<double>(Clock::now() - started_).count(); }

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

// The best order that the run saw, which may be the start.
Order annealed(const Hypergraph& graph, const Order& start, const Objective& objective, const Cooling& cooling,
               Random& random, Team& team);

}  // namespace zx::ordering
