// The minpair order: always join the connected pair with the fewest parameters between them.
#pragma once

#include <utility>
#include <vector>

#include "common/team.hpp"

namespace zx::regroup {

// Indices are positions in `weights`, which holds log2 of their sizes. Result i has the id tensors.size() + i.
std::vector<std::pair<int, int>> minpair(std::vector<std::vector<int>> tensors, const std::vector<int>& output,
                                         const std::vector<double>& weights, Team& team);

}  // namespace zx::regroup
