#include "trees/bind_search.hpp"

#include <optional>

#include "trees/groups.hpp"

namespace zx {
namespace {

std::vector<Tree> measured(const Network& network, std::vector<Merges> found, Team& team, int ceiling = kRankCeiling) {
    std::vector<std::optional<Tree>> slots(found.size());
    team.for_each(found.size(),
                  [&](std::size_t at, int) { slots[at].emplace(network, std::move(found[at]), team, ceiling); });
    std::vector<Tree> trees;
    for (auto& slot : slots)
        if (!network.leaves || !slot->ranks.empty()) trees.push_back(std::move(*slot));
    return trees;
}

std::pair<int, int> numbered(std::pair<int, Basis> cut) { return {cut.first, static_cast<int>(cut.second)}; }

void bind_methods(nb::class_<Network>& network) {
    using Self = const Network&;
    network
        .def("tree",
             [](Self n, InArray<std::int32_t> pairs) {
                 Merges merges;
                 require(pairs.size() % 2 == 0, "merges come in pairs");
                 for (std::size_t at = 0; at < pairs.size(); at += 2) merges.push_back({pairs(at), pairs(at + 1)});
                 return without_gil(1, kForever, [&](Team& team) { return Tree(n, std::move(merges), team); });
             })
        .def("starts",
             [](Self n, bool greedy, int ceiling, int threads) {
                 return without_gil(threads, kForever, [&](Team& team) {
                     return measured(n, greedy ? greedy_starts(n, ceiling, team) : plain_starts(n), team, ceiling);
                 });
             })
        .def("anneal",
             [](Self n, const std::vector<Tree>& trees, const Schedule& schedule, const MergeCosts& costs, Word seed,
                int threads, double seconds) {
                 std::vector<Merges> starts;
                 for (const Tree& tree : trees) starts.push_back(tree.merges);
                 return without_gil(threads, seconds, [&](Team& team) {
                     return measured(n, anneal(n, starts, schedule, costs, seed, team), team);
                 });
             })
        .def("best_cut",
             [](Self n, const Tree& tree, const MergeCosts& costs, int threads) {
                 return numbered(
                     without_gil(threads, kForever, [&](Team& team) { return best_cut(n, tree.merges, costs, team); }));
             })
        .def("gate_labels",
             [](Self n) { return without_gil(1, kForever, [&](Team& team) { return gate_labels(n, team); }); })
        .def("cut", [](Self n, int leaf, int basis) { return n.cut(leaf, Basis{basis}); })
        .def("tree_without", [](Self n, const Tree& tree, int leaf) {
            require(leaf >= 0 && leaf <= n.leaves && std::ssize(tree.merges) == n.leaves,
                    "the tree does not fit the cut");
            return without_gil(1, kForever, [&](Team& team) { return Tree(n, without_leaf(tree.merges, leaf), team); });
        });
}

void bind_settings(nb::module_& module) {
    using namespace nb::literals;
    nb::class_<Spill>(module, "Spill")
        .def(nb::init<int, int, double, double>(), "last_cached_rank"_a, "first_uncached_rank"_a, "traffic"_a,
             "arithmetic"_a);
    nb::class_<Prices>(module, "Prices")
        .def(nb::init<double, double, double, double, double, double, double, double, Spill>(), "per_merge"_a, "step"_a,
             "per_product"_a, "gather"_a, "rotate"_a, "write"_a, "multiply"_a, "pair"_a = 0.0, "spill"_a = Spill{});
    nb::class_<Sharing>(module, "Sharing").def(nb::init<const Network&, int>());
    nb::class_<MergeCosts>(module, "MergeCosts")
        .def(nb::init<const Prices&, int, double>())
        .def(nb::init<const Prices&, int, double, Sharing>());
    nb::class_<Schedule>(module, "Schedule")
        .def(
            "__init__",
            [](Schedule* self, std::int64_t moves, double first_beta, double last_beta, double easing, bool bound_first,
               double other_easing) {
                require(moves >= 0 && first_beta > 0 && last_beta > 0 && easing > 0 && other_easing >= 0,
                        "the schedule is out of range");
                new (self) Schedule{moves, first_beta, last_beta, easing, bound_first, other_easing};
            },
            "moves"_a, "first_beta"_a, "last_beta"_a, "easing"_a, "bound_first"_a = false, "other_easing"_a = 0.0);
}

void bind_groups(nb::module_& module) {
    nb::class_<CoarseTree>(module, "CoarseTree")
        .def(nb::init<>())
        .def_ro("sliced", &CoarseTree::sliced)
        .def_ro("cost", &CoarseTree::cost);
    nb::class_<Groups>(module, "Groups")
        .def("__init__",
             [](Groups* self, const Network& network, const std::vector<int>& labels) {
                 new (self) Groups(without_gil(1, kForever, [&](Team& team) { return Groups(network, labels, team); }));
             })
        .def("__len__", &Groups::size)
        .def_ro("group_of", &Groups::group_of)
        .def_ro("bonds", &Groups::bonds)
        .def("anneal",
             [](const Groups& groups, const std::vector<CoarseTree>& starts, const Schedule& schedule,
                const Prices& prices, int target_width, Word seed, int threads, double seconds) {
                 return without_gil(threads, seconds, [&](Team& team) {
                     return anneal(groups, starts, schedule, prices, target_width, seed, team);
                 });
             })
        .def("expanded", [](const Groups& groups, const CoarseTree& tree, const Network& network) {
            require(std::ssize(groups.group_of) == network.leaves, "the groups do not fit the network");
            return without_gil(1, kForever,
                               [&](Team& team) { return Tree(network, groups.expanded(tree.merges), team); });
        });
}

}  // namespace

nb::class_<Network> bind_search(nb::module_& module) {
    module.attr("MOST_COLUMNS_TO_ANNEAL") = kMostColumnsToAnneal;
    module.attr("WIDEST_TABLE") = kWidestTable;
    module.attr("RANK_CEILING") = kRankCeiling;

    bind_settings(module);
    nb::class_<Tree>(module, "Tree")
        .def_prop_ro("width",
                     [](const Tree& tree) { return tree.ranks.empty() ? 0 : *std::ranges::max_element(tree.ranks); })
        .def("cost", [](const Tree& tree, const MergeCosts& costs) { return costs.total(tree.merges, tree.ranks); })
        .def("ranks", [](const Tree& tree) { return to_numpy(tree.ranks); })
        .def("merges", [](const Tree& tree) {
            std::vector<std::int32_t> pairs;
            for (const auto& merge : tree.merges) pairs.insert(pairs.end(), merge.begin(), merge.end());
            return to_numpy(std::move(pairs));
        });

    nb::class_<Network> network(module, "Network");
    network.def(nb::init<const Diagram&, int>()).def_ro("leaves", &Network::leaves).def_ro("open", &Network::open);
    bind_methods(network);
    bind_groups(module);
    bind_network_search(module);
    return network;
}

}  // namespace zx
