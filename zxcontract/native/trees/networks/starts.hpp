// Quick ways to a first tree.
#pragma once

#include "common/team.hpp"
#include "trees/networks/forest.hpp"

namespace zx::ordering {

// Makes the merges whose result is no larger than an operand, the cheapest first. They never widen the best tree.
// Those with more terms than `most.terms` or a result over `most.result` are left to the search.
void simplify(Forest& forest, MergeSizes most, Team& team);

// The kinds are greedy pairs, a growing chain, an elimination order and bisection. `noise`, from 0 to 1, varies each.
inline constexpr int kKindsOfStart = 4;
Merges starting_tree(const IndexGraph& graph, int kind, double noise, Random& random, Team& team);

}  // namespace zx::ordering
