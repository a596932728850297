#include "trees/bind_search.hpp"

#include <optional>

#include "trees/groups.hpp"

namespace zx {
namespace {

std::vector<Tree> measured(const ParityNetwork& network, std::vector<Merges> found, Team& team,
                           int ceiling = kRankCeiling) {
    std::vector<std::optional<Tree>> slots(found.size());
    team.for_each(found.size(),
                  [&](std::size_t at, int) { slots[at].emplace(network, std::move(found[at]), team, ceiling); });
    std::vector<Tree> trees;
    for (auto& slot : slots)
        if (!network.leaves || !slot->ranks.empty()) trees.push_back(std::move(*slot));
    return trees;
}

using namespace nb::literals;

void bind_methods(nb::class_<ParityNetwork>& network) {
    const auto tree_of = [](const ParityNetwork& self, InArray<std::int32_t> pairs) {
        require(pairs.size() % 2 == 0, "merges come in pairs");
        Merges merges;
        for (std::size_t at = 0; at < pairs.size(); at += 2) merges.push_back({pairs(at), pairs(at + 1)});
        return without_gil(1, kForever, [&](Team& team) { return Tree(self, std::move(merges), team); });
    };
    const auto starts = [](const ParityNetwork& self, bool greedy, int ceiling, int threads) {
        return without_gil(threads, kForever, [&](Team& team) {
            return measured(self, greedy ? greedy_starts(self, ceiling, team) : plain_starts(self), team, ceiling);
        });
    };
    const auto annealed_trees = [](const ParityNetwork& self, const std::vector<Tree>& trees, const Schedule& schedule,
                                   const MergeCosts& costs, Word seed, int threads, double seconds) {
        std::vector<Merges> merges;
        for (const Tree& tree : trees) merges.push_back(tree.merges);
        return without_gil(threads, seconds, [&](Team& team) {
            return measured(self, anneal(self, merges, schedule, costs, seed, team), team);
        });
    };
    const auto chosen_cut = [](const ParityNetwork& self, const Tree& tree, const MergeCosts& costs, int threads,
                               int passed_over) {
        const auto [leaf, basis] = without_gil(
            threads, kForever, [&](Team& team) { return best_cut(self, tree.merges, costs, passed_over, team); });
        return std::pair(leaf, static_cast<int>(basis));
    };
    const auto labels = [](const ParityNetwork& self) {
        return without_gil(1, kForever, [&](Team& team) { return gate_labels(self, team); });
    };
    const auto cut = [](const ParityNetwork& self, int leaf, int basis) { return self.cut(leaf, Basis{basis}); };
    const auto tree_without = [](const ParityNetwork& self, const Tree& tree, int leaf) {
        require(leaf >= 0 && leaf <= self.leaves && std::ssize(tree.merges) == self.leaves,
                "the tree does not fit the cut");
        return without_gil(1, kForever, [&](Team& team) { return Tree(self, without_leaf(tree.merges, leaf), team); });
    };
    network.def("tree", tree_of, "merges"_a)
        .def("starts", starts, "greedy"_a, "ceiling"_a, "threads"_a)
        .def("anneal", annealed_trees, "starts"_a, "schedule"_a, "costs"_a, "seed"_a, "threads"_a, "seconds"_a)
        .def("best_cut", chosen_cut, "tree"_a, "costs"_a, "threads"_a, "passed_over"_a = 0)
        .def("gate_labels", labels)
        .def("cut", cut, "leaf"_a, "basis"_a)
        .def("tree_without", tree_without, "tree"_a, "leaf"_a);
}

void bind_settings(nb::module_& module) {
    nb::class_<Spill>(module, "Spill")
        .def(nb::init<int, int, double, double>(), "last_cached_rank"_a, "first_uncached_rank"_a, "traffic"_a,
             "arithmetic"_a);
    nb::class_<Prices>(module, "Prices")
        .def(nb::init<double, double, double, double, double, double, double, double, Spill>(), "per_merge"_a, "step"_a,
             "per_product"_a, "gather"_a, "rotate"_a, "write"_a, "multiply"_a, "pair"_a = 0.0, "spill"_a = Spill{});
    nb::class_<Sharing>(module, "Sharing").def(nb::init<const ParityNetwork&, int>(), "network"_a, "kept_width"_a);
    nb::class_<ProductRoom>(module, "ProductRoom").def(nb::init<double, double>(), "entries"_a, "surcharge"_a);
    const auto make_costs = [](MergeCosts* self, const Prices& prices, int target_width, double excess,
                               const Sharing* sharing, const ProductRoom* room) {
        new (self)
            MergeCosts(prices, target_width, excess, sharing ? *sharing : Sharing{}, room ? *room : ProductRoom{});
    };
    nb::class_<MergeCosts>(module, "MergeCosts")
        .def("__init__", make_costs, "prices"_a, "target_width"_a, "excess"_a, "sharing"_a = nb::none(),
             "room"_a = nb::none());
    const auto make_schedule = [](Schedule* self, std::int64_t moves, double first_beta, double last_beta,
                                  double overhead, bool bound_first, double other_overhead, bool in_windows) {
        require(moves >= 0 && first_beta > 0 && last_beta > 0 && overhead > 0 && other_overhead >= 0,
                "the schedule is out of range");
        new (self) Schedule{moves, first_beta, last_beta, overhead, bound_first, other_overhead, in_windows};
    };
    nb::class_<Schedule>(module, "Schedule")
        .def("__init__", make_schedule, "moves"_a, "first_beta"_a, "last_beta"_a, "product_overhead"_a,
             "bound_first"_a = false, "other_product_overhead"_a = 0.0, "in_windows"_a = false);
}

void bind_groups(nb::module_& module) {
    const auto make = [](GateGroups* self, const ParityNetwork& network, const std::vector<int>& labels) {
        new (self) GateGroups(without_gil(1, kForever, [&](Team& team) { return GateGroups(network, labels, team); }));
    };
    const auto trees = [](const GateGroups& self, const ParityNetwork& network, std::array<double, 4> prices,
                          int cached_rank, int target_width, double work_seconds, std::size_t count, Word seed,
                          int threads, double seconds) {
        require(std::ssize(self.group_of) == network.leaves, "the groups do not fit the network");
        const ordering::MergePrices merge_prices{prices[0], prices[1], prices[2], prices[3],
                                                 cached_rank * ordering::kOneBit};
        return without_gil(threads, seconds, [&](Team& team) {
            std::vector<Merges> found = trees_over_groups(self, merge_prices, target_width, work_seconds, seed, team);
            found.resize(std::min(found.size(), count));
            for (Merges& merges : found) merges = self.expanded(merges);
            return measured(network, std::move(found), team);
        });
    };
    nb::class_<GateGroups>(module, "GateGroups")
        .def("__init__", make, "network"_a, "labels"_a)
        .def("__len__", &GateGroups::size)
        .def_prop_ro("bond_count", [](const GateGroups& self) { return self.bonds.size(); })
        .def("trees", trees, "network"_a, nb::kw_only(), "prices"_a, "cached_rank"_a, "target_width"_a,
             "work_seconds"_a, "count"_a, "seed"_a, "threads"_a, "seconds"_a);
}

}  // namespace

nb::class_<ParityNetwork> bind_search(nb::module_& module) {
    module.attr("MOST_COLUMNS_TO_ANNEAL") = kMostColumnsToAnneal;
    module.attr("WIDEST_TABLE") = kWidestTable;
    module.attr("RANK_CEILING") = kRankCeiling;

    bind_settings(module);
    nb::class_<Tree>(module, "Tree")
        .def_prop_ro("width",
                     [](const Tree& tree) { return tree.ranks.empty() ? 0 : *std::ranges::max_element(tree.ranks); })
        .def(
            "cost", [](const Tree& tree, const MergeCosts& costs) { return costs.total(tree.merges, tree.ranks); },
            "costs"_a)
        .def("ranks", [](const Tree& tree) { return to_numpy(tree.ranks); })
        .def("merges", [](const Tree& tree) {
            std::vector<std::int32_t> pairs;
            for (const auto& merge : tree.merges) pairs.insert(pairs.end(), merge.begin(), merge.end());
            return to_numpy(std::move(pairs));
        });

    nb::class_<ParityNetwork> network(module, "ParityNetwork");
    network.def(nb::init<const Diagram&, int>(), "graph"_a, "open_count"_a)
        .def_ro("leaves", &ParityNetwork::leaves)
        .def_ro("open", &ParityNetwork::open);
    bind_methods(network);
    bind_groups(module);
    bind_network_search(module);
    return network;
}

}  // namespace zx
