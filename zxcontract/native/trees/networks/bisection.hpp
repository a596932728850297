// A start that follows the shape of a network, as the distances between its tensors show it.
#pragma once

#include "common/team.hpp"
#include "trees/networks/forest.hpp"

namespace zx::ordering {

// Splits the network at a narrow place near its middle, and then each half in the same way.
void bisect(Forest& forest, double noise, Random& random, Team& team);

}  // namespace zx::ordering
