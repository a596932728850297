// The two ways to compile a cone. Each gives nothing where its tables would be too wide for any machine.
#pragma once

#include <functional>
#include <memory>

#include "energy/cone.hpp"

namespace zx::energy {

// Runs the rotations on a table, applies the terms, and undoes each rotation on both results. It serves only these
// rows, because it skips entries on which their rotations cancel.
std::unique_ptr<Route> through_state(const Cone& cone, std::span<const Row> rows, Team& team);

// Contracts the bra, the cone's one term and the ket along a tree, and sweeps back through it. The search may take
// `patience(nanoseconds)` in all while the best tree would run for that long.
std::unique_ptr<Route> through_tree(const Cone& cone, const std::function<double(double)>& patience, Team& team);

}  // namespace zx::energy
