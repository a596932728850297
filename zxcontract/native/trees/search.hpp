// Finding a cheap tree. Results depend on the seed and the counts of moves, never on threads or the clock.
//
// Checkpoints of the first format are found by repeating the search that made them. So for the settings that it
// passes, the starts, `anneal` and `best_cut` must go on making the same choices, however they are computed.
#pragma once

#include "trees/costs.hpp"

namespace zx {

// Dense rows are quadratic in memory, so a larger network gets no greedy orders, and is annealed in windows.
inline constexpr int kMostColumnsToAnneal = 4096;

// One run of annealing. The inverse temperature rises geometrically, and applies to the logarithm of a cost.
struct Schedule {
    std::int64_t moves;
    double first_beta, last_beta;
    // What is left of a product's overhead for most of a run. Every way from one good chain to another passes
    // through small products.
    double product_overhead;
    // Refuses a move if it would have been refused at any lower rank, as the first release did.
    bool bound_first = false;
    // If set, every second run has this overhead instead. Lattices gain from more, and dense blocks from less.
    double other_product_overhead = 0;
    // Anneals one part of the tree at a time, whose rows are short.
    bool in_windows = false;

    Schedule of_run(std::size_t run) const {
        Schedule own = *this;
        if (other_product_overhead > 0 && run % 2 == 1) own.product_overhead = other_product_overhead;
        return own;
    }
};

std::vector<int> time_order(const ParityNetwork& network);

// Chains in time order and in qubit order. Time order is never wider than the circuit's state vector, but for the
// few extra variables of a multi-controlled gate.
std::vector<Merges> plain_starts(const ParityNetwork& network);

// Chains that follow those orders, forwards and backwards, but first take any leaf that does not raise the rank.
// Those that reach the rank `ceiling` are left out.
std::vector<Merges> greedy_starts(const ParityNetwork& network, int ceiling, Team& team);

// Anneals each start by tree rotations, and returns the best tree that each run saw.
std::vector<Merges> anneal(const ParityNetwork& network, const std::vector<Merges>& starts, const Schedule& schedule,
                           const MergeCosts& costs, Word seed, Team& team);

// The leaf, and the basis, whose cut lowers the cost of the tree the most, once so many better ones are passed over.
std::pair<int, Basis> best_cut(const ParityNetwork& network, const Merges& merges, const MergeCosts& costs,
                               int passed_over, Team& team);

}  // namespace zx
