// The best tree of a small network, by dynamic programming over all sets of its tensors.
#pragma once

#include "common/team.hpp"
#include "trees/networks/objective.hpp"

namespace zx::ordering {

inline constexpr int kMostTensorsForExact = 16;

// The cheapest tree within the objective's limit, or if there is none, the cheapest of the narrowest. Outer products
// are considered too. It tries 3^tensors / 2 merges.
Merges exact_tree(const IndexGraph& graph, const Objective& objective, Team& team);

}  // namespace zx::ordering
