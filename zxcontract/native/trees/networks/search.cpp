#include "trees/networks/search.hpp"

#include "trees/networks/annealing.hpp"
#include "trees/networks/exact.hpp"
#include "trees/networks/slices.hpp"
#include "trees/networks/starts.hpp"

namespace zx::ordering {
namespace {

// The request's network without what no order depends on: repeats of an index within a tensor, indices of size 0 or 1,
// and those that one tensor sums alone. The tensors with such a sum are appended to `made_alone`.
Hypergraph hypergraph_of(const OrderRequest& request, std::vector<int>& made_alone) {
    const int indices = static_cast<int>(request.sizes.size());
    Hypergraph graph{request.inputs, {}, std::vector<bool>(indices)};
    for (double size : request.sizes) graph.weights.push_back(log_size(std::max(size, 1.0)));
    const auto require_index = [&](int index) { require(index >= 0 && index < indices, "an index has no size"); };
    for (int index : request.output) {
        require_index(index);
        graph.open[index] = true;
    }
    std::vector<int> degrees(graph.open.begin(), graph.open.end());
    for (std::vector<int>& term : graph.terms) {
        for (int index : term) require_index(index);
        std::sort(term.begin(), term.end());
        term.erase(std::unique(term.begin(), term.end()), term.end());
        std::erase_if(term, [&](int index) { return graph.weights[index] == 0; });
        for (int index : term) ++degrees[index];
    }
    for (int tensor = 0; tensor < graph.tensors(); ++tensor) {
        const bool sums = std::erase_if(graph.terms[tensor], [&](int index) { return degrees[index] == 1; }) > 0;
        if (sums || graph.tensors() == 1) made_alone.push_back(tensor);
    }
    return graph;
}

// The figures of an order from the true sizes, so that they are exact where they can be.
FoundOrder measured(const OrderRequest& request, const Hypergraph& graph, const Order& order,
                    const std::vector<int>& made_alone) {
    const Hypergraph slice = graph.without(order.sliced);
    const Forest tree(slice, order.merges);
    FoundOrder found{order.merges, order.sliced};
    const auto widen = [&](int node) {
        double product = 1;
        for (const Forest::Leg& leg : tree.legs(node)) product *= request.sizes[leg.index];
        const double bits = std::isinf(product) ? static_cast<double>(tree.size(node)) / kOneBit : std::log2(product);
        found.width = std::max(found.width, bits);
    };
    for (int tensor : made_alone) widen(tensor);
    for (int node = 0; node < graph.tensors(); ++node) found.seconds += request.seconds.traffic(tree.size(node)) / 2;
    for (int node = graph.tensors(); node < tree.nodes(); ++node) {
        widen(node);
        found.operations += std::round(std::exp2(static_cast<double>(tree.terms(node)) / kOneBit));
        found.seconds += request.seconds.per_merge + request.seconds.of({tree.terms(node), tree.size(node)});
    }
    for (int index : order.sliced) {
        found.operations *= request.sizes[index];
        found.seconds *= request.sizes[index];
    }
    std::sort(found.sliced.begin(), found.sliced.end());
    return found;
}

constexpr double kSecondsPerMove = 25e-9;

Merges searched(const Hypergraph& graph, const Objective& objective, const OrderRequest& request,
                const Stopwatch& watch, Team& team) {
    if (graph.tensors() <= 9) return exact_tree(graph, objective, team);
    Order best;
    Random random(request.seed);
    for (int attempt = 0; attempt < kKindsOfStart; ++attempt) {
        const Order order =
            sliced_order(Forest(graph, starting_tree(graph, attempt, random, team)), objective, {}, team);
        if (objective.prefers(order, best)) best = order;
    }
    if (graph.indices() > 8192) return best.merges;
    double spent = 0;
    for (int round = 0;; ++round) {
        const double sweeps = std::ldexp(16, round), price = 2 * sweeps * graph.tensors() * kSecondsPerMove;
        const double left = 0.95 * request.search_seconds - watch.seconds();
        const double scale = request.count_only_multiplications ? 4 * request.seconds.per_term : 1;
        const double worth = std::min(0.3 * best.cost * scale * request.repeats, 30.0);
        if (std::isinf(left) ? spent + price > worth : left <= 0) return best.merges;
        spent += price;
        std::vector<Order> results(2);
        team.for_each(2, [&](std::size_t run, int) {
            Random own(request.seed, 2 * round + run + 1);
            const Cooling cooling{run ? 1.0 : 3.0, 15, sweeps, team.size() > 1 ? left : left / 2};
            results[run] = annealed(graph, best, objective, cooling, own, team);
        });
        for (const Order& order : results)
            if (objective.prefers(order, best)) best = order;
    }
}

}  // namespace

FoundOrder find_order(const OrderRequest& request, Team& team) {
    require(!request.inputs.empty(), "a network needs a tensor");
    require(request.most_entries >= 1, "an intermediate has at least one entry");
    const Stopwatch watch;
    std::vector<int> made_alone;
    const Hypergraph graph = hypergraph_of(request, made_alone);
    const Objective within_limit{request.count_only_multiplications ? MergePrices{} : request.seconds,
                                 std::isinf(request.most_entries) ? kNoLimit : log_size(request.most_entries + 0.5),
                                 request.may_slice};
    const Objective objective = request.narrowest ? Objective{within_limit.prices, 0, false} : within_limit;

    Forest forest(graph);
    if (graph.tensors() > 9) simplify(forest, {10 * kOneBit, within_limit.limit}, team);
    const std::vector<int> roots = forest.roots();
    forest.merge_along(roots, searched(forest.network_of(roots), objective, request, watch, team));
    return measured(request, graph, sliced_order(forest, within_limit, {}, team, made_alone), made_alone);
}

}  // namespace zx::ordering
