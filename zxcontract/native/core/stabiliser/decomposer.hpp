// Evaluating a diagram by stabiliser decomposition, with its parameters symbolic.
#pragma once

#include "core/diagram/diagram.hpp"
#include "core/stabiliser/decompositions.hpp"
#include "core/stabiliser/terms.hpp"

namespace zx {

// One of `count` disjoint sets of terms, which together are all of them.
struct Share {
    Word index = 0, count = 1;
};

// A table over the diagram's parameters. The work is cut into `tasks` whatever the threads, so the bits are too.
// `terms` is raised by the number of terms reached.
Sum decompose(const Diagram& diagram, Decomposition decomposition, Share share, int tasks, double& terms, Team& team);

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
