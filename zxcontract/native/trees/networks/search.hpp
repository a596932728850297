// Finding the order in which to contract any tensor network. docs/search.md gives the ideas.
#pragma once

#include "common/team.hpp"
#include "trees/networks/objective.hpp"

namespace zx::ordering {

struct OrderRequest {
    std::vector<std::vector<int>> inputs;  // indices are positions in `sizes`, and may repeat
    std::vector<int> output;
    std::vector<double> sizes;

    MergePrices seconds;  // what the kernel takes, which also says how long a search is worth
    bool count_only_multiplications = false;
    bool narrowest = false;
    double most_entries = INFINITY;
    bool may_slice = true;

    // Without a time, the search counts its work, and its result depends neither on the clock nor on the threads.
    double search_seconds = INFINITY;
    double repeats = 1;
    Word seed = 0;
};

struct FoundOrder {
    Merges merges;
    std::vector<int> sliced;
    double width = 0, operations = 0, seconds = 0;
};

FoundOrder find_order(const OrderRequest& request, Team& team);

}  // namespace zx::ordering
