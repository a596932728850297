// Choosing the indices to slice for a given tree.
#pragma once

#include "common/team.hpp"
#include "trees/networks/objective.hpp"

namespace zx::ordering {

// The tree with its width and cost, and with slices that bring it within the objective's limit if it may have any.
// The choice starts from `sliced`. An open index is sliced only as far as the output itself is over the limit.
// The limit also holds for the tensors `made_alone`, which are results of a sum within one operand.
PricedOrder sliced_order(const Forest& tree, const Objective& objective, const std::vector<int>& sliced, Team& team,
                         const std::vector<int>& made_alone = {});

}  // namespace zx::ordering
