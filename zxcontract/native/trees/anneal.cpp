// Annealing with true ranks, of a whole tree or of its windows.
#include <numeric>

#include "trees/annealer.hpp"

namespace zx {
namespace {

constexpr int kSweepsPerPoll = 8;
// A window has this many columns and up to half as many again, and then those of its outside.
constexpr int kLeastWindowColumns = 180;

template <class Row>
Merges annealed(const std::vector<Row>& rows, const std::vector<int>& first_columns, const Merges& start,
                const Schedule& schedule, const MergeCosts& costs, Random random, Team& team) {
    Annealer<Row> annealer(rows, first_columns, start, costs);
    auto best = annealer.nodes();
    double best_cost = annealer.total(costs);
    const std::int64_t sweeps = annealer.sweeps(schedule.moves);
    for (std::int64_t sweep = 0; sweep < sweeps; ++sweep) {
        if (annealer.begins_stage(sweep, sweeps)) annealer.set_stage(schedule, double(sweep) / sweeps, costs);
        annealer.sweep(random);
        if (const double cost = annealer.total(costs); cost < best_cost) {
            best_cost = cost;
            best = annealer.nodes();
        }
        if (sweep % kSweepsPerPoll == 0) team.poll();
    }
    return annealer.merges_of(best);
}

// A window needs few of the network's vertices: a basis of each subtree, and one of the outside. They decide every
// rank, since the row of any other vertex is a sum of theirs.
class WindowAnnealer {
   public:
    WindowAnnealer(const ParityNetwork& network, const Merges& tree, const MergeCosts& costs, Team& team)
        : network_(network),
          costs_(costs),
          shape_(shape_with_bases(network, tree, team)),
          intervals_(tree, network.leaves),
          shares_(costs.sharing.of_nodes(tree)),
          column_of_(network.size(), -1) {}

    bool has_true_ranks() const { return *std::ranges::max_element(shape_.ranks) < kRankCeiling; }
    int rank(int node) const { return shape_.ranks[node]; }

    Merges annealed_window(const TreeWindow& window, const Schedule& schedule, Random random, Team& team) {
        std::vector<int> vertices, first_columns{0};
        MergeCosts costs = costs_;
        costs.sharing.shares.clear();
        for (int subtree : window.subtrees) {
            vertices.insert(vertices.end(), shape_.bases[subtree].begin(), shape_.bases[subtree].end());
            first_columns.push_back(static_cast<int>(vertices.size()));
            costs.sharing.shares.push_back(shares_[subtree]);
        }
        for (int vertex : basis_outside(window.top)) vertices.push_back(vertex);
        const int columns = static_cast<int>(vertices.size());
        return with_row_type(columns, [&]<class Row>(Row) {
            std::vector<Row> rows(columns);
            for (int column = 0; column < columns; ++column) column_of_[vertices[column]] = column;
            for (int column = 0; column < first_columns.back(); ++column) {
                network_.rows[vertices[column]].for_each([&](int neighbour) {
                    if (column_of_[neighbour] >= 0) rows[column].toggle(column_of_[neighbour]);
                });
            }
            for (int vertex : vertices) column_of_[vertex] = -1;
            return annealed(rows, first_columns, window.merges, schedule, costs, random, team);
        });
    }

   private:
    std::vector<int> basis_outside(int node) const {
        std::vector<Wide> edges(network_.columns());  // from each vertex outside to the node's basis
        for (int at = 0; at < rank(node); ++at) {
            network_.rows[shape_.bases[node][at]].for_each([&](int vertex) {
                if (vertex < network_.columns() && !intervals_.contains(node, vertex)) edges[vertex] |= Wide{1} << at;
            });
        }
        HashedSpan span;
        std::vector<int> basis;
        for (int vertex = 0; vertex < network_.columns() && span.rank() < rank(node); ++vertex)
            if (edges[vertex] && span.add(edges[vertex])) basis.push_back(vertex);
        return basis;
    }

    const ParityNetwork& network_;
    const MergeCosts& costs_;
    const TreeShape shape_;
    const Intervals intervals_;
    const std::vector<double> shares_;
    std::vector<int> column_of_;
};

Merges annealed_in_windows(const ParityNetwork& network, const Merges& start, const Schedule& schedule,
                           const MergeCosts& costs, Random random, Team& team) {
    WindowAnnealer annealer(network, start, costs, team);
    if (!annealer.has_true_ranks()) return start;
    const int least_columns = kLeastWindowColumns + random.below(kLeastWindowColumns / 2);
    auto windows = windows_of(start, least_columns, [&](int node) { return std::max(annealer.rank(node), 1); });
    for (TreeWindow& window : windows) {
        Schedule own = schedule;
        own.moves = schedule.moves / network.leaves * std::ssize(window.merges);
        if (window.merges.size() > 1)
            window.merges = annealer.annealed_window(window, own, Random(random.next()), team);
    }
    return joined_windows(windows, network.leaves);
}

}  // namespace

std::vector<Merges> anneal(const ParityNetwork& network, const std::vector<Merges>& starts, const Schedule& schedule,
                           const MergeCosts& costs, Word seed, Team& team) {
    for (const Merges& start : starts) require_tree(start, network.leaves);
    if (network.leaves < 3) return starts;
    std::vector<Merges> results(starts.size());
    if (schedule.in_windows || network.columns() > kMostColumnsToAnneal) {
        team.for_each(starts.size(), [&](std::size_t at, int) {
            results[at] = annealed_in_windows(network, starts[at], schedule.of_run(at), costs, Random(seed, at), team);
        });
        return results;
    }
    std::vector<int> first_columns(network.leaves + 1);
    std::iota(first_columns.begin(), first_columns.end(), 0);
    with_row_type(network.columns(), [&]<class Row>(Row) {
        const std::vector<Row> rows = dense_rows<Row>(network);
        team.for_each(starts.size(), [&](std::size_t at, int) {
            results[at] = annealed(rows, first_columns, starts[at], schedule.of_run(at), costs, Random(seed, at), team);
        });
    });
    return results;
}

}  // namespace zx
