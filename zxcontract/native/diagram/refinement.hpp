// Improving a partition by annealing, against the time that its segments and their regrouping will take.
//
// The state gives each edge a block. A vertex whose edges lie in one block is a spider of that segment. Any other is
// cut, and is a parameter of every segment in which it has an edge. So every state is a valid partition.
#pragma once

#include <span>
#include <vector>

#include "common/bits.hpp"
#include "common/team.hpp"

namespace zx {

inline constexpr int kMostBlocks = 63;  // a set of blocks is a word, whose last bit stands for the answer

// Times in any one unit. The tables go by a number of parameters, and double at each one past their ends.
struct CutPrices {
    std::span<const double> term;    // one stabiliser term of a segment
    std::span<const double> table;   // a segment's table, whatever its terms
    std::span<const double> step;    // a step of regrouping, by the parameters of its two tensors
    std::span<const double> result;  // and by those of its result
};

struct CutProblem {
    std::span<const int> ends;          // two for each edge
    std::span<const double> term_bits;  // for each vertex, what it adds to log2 of its segment's terms
    int open;                           // the first vertices, which index the answer and so are always cut
    std::span<const int> pairs;         // the order of regrouping, over one block more than there are pairs
    CutPrices prices;
};

// Changes `blocks` to the cheapest state seen, and returns its time. A rise of that time by the factor
// 2^temperature is taken about one time in e, and the temperature falls geometrically.
double refine_cut(const CutProblem& problem, std::span<int> blocks, long moves, double first_temperature,
                  double last_temperature, Word seed, Team& team);

}  // namespace zx
