// Finding a cheap tree. Results depend on the seed and the counts of moves, never on threads or the clock.
#pragma once

#include "core/parity/tree.hpp"

namespace zx {

// Dense rows make annealing quadratic in memory, so larger networks get the plain orders alone.
inline constexpr int kMostColumnsToAnneal = 4096;

struct Schedule {
    std::int64_t moves;
    double first_beta, last_beta;
};

// Chains in time order and in qubit order. Time order is never wider than the circuit's state vector, but for the
// few extra variables of a multi-controlled gate.
std::vector<Merges> plain_starts(const Network& network);

// Chains that follow those orders, forwards and backwards, but first take any leaf that does not raise the rank.
// Those that reach the rank `ceiling` are left out.
std::vector<Merges> greedy_starts(const Network& network, int ceiling, Team& team);

// Anneals each start by tree rotations, and returns the best tree that each run saw.
std::vector<Merges> anneal(const Network& network, const std::vector<Merges>& starts, Schedule schedule,
                           int target_width, Word seed, Team& team);

// The leaf, and the basis, whose cut lowers the cost of the tree the most.
std::pair<int, Basis> best_cut(const Network& network, const Merges& merges, int target_width, Team& team);

}  // namespace zx
