#include "trees/networks/search.hpp"

#include "trees/networks/exact.hpp"
#include "trees/networks/rounds.hpp"
#include "trees/networks/slices.hpp"
#include "trees/networks/starts.hpp"

namespace zx::ordering {
namespace {

// The request's network without what no order depends on: repeats of an index within a tensor, indices of size 0 or 1,
// and those that one tensor sums alone. The tensors with such a sum are appended to `made_alone`.
IndexGraph graph_of(const OrderRequest& request, std::vector<int>& made_alone) {
    const int indices = static_cast<int>(request.sizes.size());
    IndexGraph graph{request.inputs, {}, std::vector<bool>(indices)};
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
FoundOrder measured(const OrderRequest& request, const IndexGraph& graph, const PricedOrder& order,
                    const std::vector<int>& made_alone) {
    const IndexGraph slice = graph.without(order.sliced);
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

// Merges of up to this many terms are made before the search if they cannot widen the tree.
constexpr LogSize kSimplifiedTerms = 10 * kOneBit;
// Whoever asks for few multiplications cares for the figure itself, so such a job counts as at least this long.
constexpr double kLeastSecondsOfACount = 0.05;
// The time that a multiplication takes in a tree that was chosen without regard to memory, beside its best.
constexpr double kSlowdownOfACount = 3;
// Of a given time, this part and this much for each tensor are left for handing the order back.
constexpr double kShareToSearch = 0.97, kSecondsToHandBack = 5e-6;

// Simplifying hardly changes the time, but in a network of small tensors it may change the count of multiplications.
bool simplifying_adds_terms(const Forest& simplified, const IndexGraph& rest, Team& team) {
    Random random(0);
    const auto terms_of = [](const Forest& forest) {
        double sum = 0;
        for (int node = forest.graph().tensors(); node < forest.nodes(); ++node) sum += entries(forest.terms(node));
        return sum;
    };
    return terms_of(simplified) > 1e-3 * terms_of(Forest(rest, starting_tree(rest, 0, 0, random, team)));
}

Allowance allowance_of(const OrderRequest& request) {
    Allowance allowance;
    allowance.seconds = kShareToSearch * request.search_seconds - kSecondsToHandBack * request.inputs.size();
    allowance.seconds_per_cost = request.repeats;
    if (request.count_only_multiplications) {
        allowance.seconds_per_cost *= kSlowdownOfACount * request.seconds.per_term;
        allowance.least_job_seconds = kLeastSecondsOfACount;
    }
    return allowance;
}

LogSize output_size(const IndexGraph& graph) {
    LogSize size = 0;
    for (int index = 0; index < graph.indices(); ++index)
        if (graph.open[index]) size += graph.weights[index];
    return size;
}

}  // namespace

FoundOrder find_order(const OrderRequest& request, Team& team) {
    require(!request.inputs.empty(), "a network needs a tensor");
    require(request.most_entries >= 1, "an intermediate has at least one entry");
    const Allowance allowance = allowance_of(request);
    std::vector<int> made_alone;
    IndexGraph graph = graph_of(request, made_alone);
    graph.allocator = team.allocator();
    const LogSize limit = std::isinf(request.most_entries) ? kNoLimit : log_size(request.most_entries + 0.5);
    const Objective within_limit{request.count_only_multiplications ? MergePrices{} : request.seconds, limit,
                                 request.may_slice};
    Objective objective = within_limit;
    if (request.narrowest) objective = {within_limit.prices, std::min(output_size(graph), limit), false};

    Forest tree(graph);
    if (graph.tensors() > kMostTensorsForExact) simplify(tree, {kSimplifiedTerms, limit}, team);
    const std::vector<int> roots = tree.roots();
    const IndexGraph rest = tree.network_of(roots);
    const bool is_simplified =
        !tree.merges().empty() && !(request.count_only_multiplications && simplifying_adds_terms(tree, rest, team));
    PricedOrder order = search_in_rounds(is_simplified ? rest : graph, objective, allowance, request.seed, team)[0];
    if (is_simplified) {
        const std::vector<int> indices = tree.indices_of(roots);
        for (int& index : order.sliced) index = indices[index];
        tree.merge_along(roots, order.merges);
        order.merges = tree.merges();
    }
    order = sliced_order(Forest(graph, order.merges), within_limit, order.sliced, team, made_alone);
    return measured(request, graph, order, made_alone);
}

}  // namespace zx::ordering
