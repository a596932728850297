// Quick ways to a first tree.
#pragma once

#include "common/team.hpp"
#include "trees/networks/hypergraph.hpp"

namespace zx::ordering {

// Makes the merges whose result is no larger than an operand, the cheapest first. They never widen the best tree.
// Those with more terms than `most.terms` or a result over `most.result` are left to the search.
void simplify(Forest& forest, MergeSizes most, Team& team);

// The kinds of start come in turn as `attempt` rises, and from the second turn on they are randomised.
inline constexpr int kKindsOfStart = 3;
Merges starting_tree(const Hypergraph& graph, int attempt, Random& random, Team& team);

}  // namespace zx::ordering
