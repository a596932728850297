#include <nanobind/stl/map.h>

#include "core/bindings.hpp"
#include "core/parity/program.hpp"
#include "core/parity/search.hpp"

namespace zx {
namespace {

// A tree, with its ranks on the network that it was made for.
struct Tree {
    Merges merges;
    std::vector<int> ranks;

    Tree(const Network& network, Merges given, Team& team, int ceiling = kRankCeiling)
        : merges(std::move(given)), ranks(shape_of(network, merges, false, team, ceiling).ranks) {}
};

std::vector<Tree> measured(const Network& network, std::vector<Merges> found, Team& team, int ceiling = kRankCeiling) {
    std::vector<std::optional<Tree>> slots(found.size());
    team.for_each(found.size(),
                  [&](std::size_t at, int) { slots[at].emplace(network, std::move(found[at]), team, ceiling); });
    std::vector<Tree> trees;
    for (auto& slot : slots)
        if (!network.leaves || !slot->ranks.empty()) trees.push_back(std::move(*slot));
    return trees;
}

void bind_search(nb::class_<Network>& network) {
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
             [](Self n, const std::vector<Tree>& trees, std::int64_t moves, double first_beta, double last_beta,
                int target_width, Word seed, int threads, double seconds) {
                 std::vector<Merges> starts;
                 for (const Tree& tree : trees) starts.push_back(tree.merges);
                 return without_gil(threads, seconds, [&](Team& team) {
                     return measured(n, anneal(n, starts, {moves, first_beta, last_beta}, target_width, seed, team),
                                     team);
                 });
             })
        .def("best_cut",
             [](Self n, const Tree& tree, int target_width, int threads) {
                 const auto [leaf, basis] = without_gil(
                     threads, kForever, [&](Team& team) { return best_cut(n, tree.merges, target_width, team); });
                 return std::pair(leaf, static_cast<int>(basis));
             })
        .def("cut", [](Self n, int leaf, int basis) { return n.cut(leaf, Basis{basis}); })
        .def("tree_without", [](Self n, const Tree& tree, int leaf) {
            require(leaf >= 0 && leaf <= n.leaves && std::ssize(tree.merges) == n.leaves,
                    "the tree does not fit the cut");
            return without_gil(1, kForever, [&](Team& team) { return Tree(n, without_leaf(tree.merges, leaf), team); });
        });
}

auto run(const Program& program, InArray<std::uint8_t> values, std::size_t rows, Word first, Word slices, int threads,
         double seconds) {
    require(rows <= bit(kWidestTable) >> program.network.open, "the answer is too large");
    std::vector<Complex> mantissas(rows << program.network.open);
    std::vector<std::int64_t> exponents(rows);
    without_gil(threads, seconds,
                [&](Team& team) { program.run(view(values), first, slices, mantissas, exponents, team); });
    return std::pair(to_numpy(std::move(mantissas)), to_numpy(std::move(exponents)));
}

}  // namespace

void bind_parity(nb::module_& module) {
    module.attr("MOST_COLUMNS_TO_ANNEAL") = kMostColumnsToAnneal;
    module.attr("WIDEST_TABLE") = kWidestTable;
    module.attr("RANK_CEILING") = kRankCeiling;

    nb::class_<Tree>(module, "Tree")
        .def_prop_ro("width",
                     [](const Tree& tree) { return tree.ranks.empty() ? 0 : *std::ranges::max_element(tree.ranks); })
        .def("cost",
             [](const Tree& tree, int target_width) { return MergeCosts(target_width).total(tree.merges, tree.ranks); })
        .def("ranks", [](const Tree& tree) { return to_numpy(tree.ranks); })
        .def("merges", [](const Tree& tree) {
            std::vector<std::int32_t> pairs;
            for (const auto& merge : tree.merges) pairs.insert(pairs.end(), merge.begin(), merge.end());
            return to_numpy(std::move(pairs));
        });

    nb::class_<Network> network(module, "Network");
    network.def(nb::init<const Diagram&, int>())
        .def_ro("leaves", &Network::leaves)
        .def_ro("open", &Network::open)
        .def("compile", [](const Network& n, const Tree& tree, std::size_t spare_entries) {
            return without_gil(1, kForever, [&](Team& team) { return Program(n, tree.merges, spare_entries, team); });
        });
    bind_search(network);

    nb::class_<Program>(module, "Program")
        .def_prop_ro("bytes", [](const Program& program) { return 8 * program.arena_doubles; })
        .def_prop_ro("lane_bits", [](const Program& program) { return program.kernels->lane_bits; })
        .def_ro("counts", &Program::counts)
        .def("run", &run);
}

}  // namespace zx
