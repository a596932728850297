#include "trees/networks/exact.hpp"

#include "trees/networks/index_sets.hpp"

namespace zx::ordering {
namespace {

// Calls visit(part, rest) once for each way to split a set in two.
template <class Visit>
void for_each_split(int set, Visit&& visit) {
    const int others = set & (set - 1);  // the lowest tensor always stays in `rest`
    for (int part = others; part > 0; part = (part - 1) & others) visit(part, set ^ part);
}

// The indices that leave each set of tensors.
IndexSets legs_of_sets(const IndexGraph& graph) {
    const int all = (1 << graph.tensors()) - 1;
    std::vector<int> holders(graph.indices());
    for (int tensor = 0; tensor < graph.tensors(); ++tensor)
        for (int index : graph.terms[tensor]) holders[index] |= 1 << tensor;
    IndexSets legs(graph.weights, all + 1);
    for (int set = 1; set <= all; ++set) {
        std::copy_n(legs[set & (set - 1)], legs.words(), legs[set]);
        for (int index : graph.terms[lowest(set)]) {
            if (graph.open[index] || (holders[index] & ~set)) legs.insert(set, index);
            else legs[set][index / 64] &= ~bit(index % 64);
        }
    }
    return legs;
}

// Of the intermediates, since no order changes the output.
LogSize least_width(const std::vector<LogSize>& sizes, Team& team) {
    std::vector<LogSize> widths(sizes.size());
    for (int set = 1; set < std::ssize(sizes); ++set) {
        if (ones(set) == 1) continue;
        LogSize least = kNoLimit;
        for_each_split(set, [&](int part, int rest) { least = std::min(least, std::max(widths[part], widths[rest])); });
        widths[set] = set + 1 < std::ssize(sizes) ? std::max(least, sizes[set]) : least;
        if (set % 256 == 255) team.poll();
    }
    return widths.back();
}

int append_merges(int set, const std::vector<int>& best_parts, int tensors, Merges& merges) {
    if (ones(set) == 1) return lowest(set);
    const int left = append_merges(set ^ best_parts[set], best_parts, tensors, merges);
    const int right = append_merges(best_parts[set], best_parts, tensors, merges);
    merges.push_back({left, right});
    return tensors + static_cast<int>(merges.size()) - 1;
}

}  // namespace

Merges exact_tree(const IndexGraph& graph, const Objective& objective, Team& team) {
    const int sets = 1 << graph.tensors();
    const IndexSets legs = legs_of_sets(graph);
    std::vector<LogSize> sizes(sets);
    for (int set = 1; set < sets; ++set)
        sizes[set] = legs.sizes_of<1>([&](int at) { return std::array{legs[set][at]}; })[0];
    const LogSize limit = objective.limit == kNoLimit ? kNoLimit : std::max(objective.limit, least_width(sizes, team));

    std::vector<double> costs(sets);
    std::vector<int> best_parts(sets);
    for (int set = 1; set < sets; ++set) {
        if (ones(set) == 1) continue;
        costs[set] = INFINITY;
        if (sizes[set] > limit && set < sets - 1) continue;
        const double least_merge = objective.prices.of({sizes[set], sizes[set]});
        for_each_split(set, [&](int part, int rest) {
            const double below = costs[part] + costs[rest];
            if (below + least_merge >= costs[set]) return;
            const auto [summed] = legs.sizes_of<1>([&](int at) { return std::array{legs[part][at] & ~legs[set][at]}; });
            const double cost = below + objective.prices.of({sizes[set] + summed, sizes[set]});
            if (cost >= costs[set]) return;
            costs[set] = cost;
            best_parts[set] = part;
        });
        if (set % 256 == 255) team.poll();
    }
    Merges merges;
    append_merges(sets - 1, best_parts, graph.tensors(), merges);
    return merges;
}

}  // namespace zx::ordering
