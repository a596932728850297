// Evaluating a diagram by stabiliser decomposition, with its parameters symbolic.
#pragma once

#include "diagram/diagram.hpp"
#include "stabiliser/decompositions.hpp"
#include "stabiliser/terms.hpp"

namespace zx {

// One of `count` disjoint sets of terms, which together are all of them.
struct Share {
    Word index = 0, count = 1;
};

// A wider table is filled a tile at a time, each by its own walk through the same terms. The sums and products under
// way then stay in the second-level cache, and evaluating a term still costs several times as much as reaching it.
inline constexpr int kTileBits = 13;

// Fills a table over the diagram's parameters, and returns its exponent. The work is cut into `tasks` whatever the
// threads, so the bits are too. `terms` is raised by the number of terms reached.
std::int64_t decompose(const Diagram& diagram, Decomposition decomposition, Share share, int tasks,
                       std::span<Complex> table, double& terms, Team& team);

// The terms themselves, with no splitting into components, for evaluation elsewhere.
std::vector<Term> list_terms(const Diagram& diagram, Decomposition decomposition, Share share, Team& team);

struct Effort {
    double terms = 0;
    double passes = 0;    // over a table, in units of the simplest term
    double vertices = 0;  // summed over every graph simplified on the way
};

// Knuth's estimate, from random walks down the tree of terms.
Effort estimate_effort(const Diagram& diagram, Decomposition decomposition, int walks, Word seed, Team& team);

}  // namespace zx
