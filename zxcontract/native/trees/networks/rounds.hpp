// Rounds of annealing that double in effort, for as long as they pay or the time lasts.
#pragma once

#include "trees/networks/annealing.hpp"

namespace zx::ordering {

struct Allowance {
    Stopwatch watch;
    // Without a time, the search counts its work, and its result depends neither on the clock nor on the threads.
    double seconds = INFINITY;
    // The work that it may count. Without either limit, it goes by what the job will take, from the cost of its order.
    double work_seconds = INFINITY;
    double seconds_per_cost = 1, least_job_seconds = 0;

    bool is_timed() const { return !std::isinf(seconds); }
    double seconds_left() const { return seconds - watch.seconds(); }
};

// The best few orders, the best first.
std::vector<PricedOrder> search_in_rounds(const IndexGraph& graph, const Objective& objective,
                                          const Allowance& allowance, Word seed, Team& team);

}  // namespace zx::ordering
