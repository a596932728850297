// Annealing with true ranks.
#include "trees/annealer.hpp"
#include "trees/cut_ranks.hpp"

namespace zx {
namespace {

constexpr int kSweepsAPoll = 8;

template <class Row>
Merges annealed(const std::vector<Row>& rows, const Merges& start, const Schedule& schedule, const MergeCosts& costs,
                Random random, Team& team) {
    CutRanks<Row> ranks(rows, static_cast<int>(start.size()) + 1);
    Annealer annealer(ranks, start, costs);
    auto best = annealer.links();
    double best_cost = annealer.total(costs);
    const std::int64_t sweeps = annealer.sweeps(schedule.moves);
    for (std::int64_t sweep = 0; sweep < sweeps; ++sweep) {
        if (annealer.begins_stage(sweep, sweeps)) annealer.set_stage(schedule, double(sweep) / sweeps, costs);
        annealer.sweep(random);
        if (const double cost = annealer.total(costs); cost < best_cost) best_cost = cost, best = annealer.links();
        if (sweep % kSweepsAPoll == 0) team.poll();
    }
    return annealer.merges_of(best);
}

}  // namespace

std::vector<Merges> anneal(const Network& network, const std::vector<Merges>& starts, const Schedule& schedule,
                           const MergeCosts& costs, Word seed, Team& team) {
    for (const Merges& start : starts) require_tree(start, network.leaves);
    if (network.leaves < 3) return starts;
    std::vector<Merges> results(starts.size());
    with_row_type(network.columns(), [&]<class Row>(Row) {
        const std::vector<Row> rows = dense_rows<Row>(network);
        team.for_each(starts.size(), [&](std::size_t at, int) {
            results[at] = annealed(rows, starts[at], schedule.of_run(at), costs, Random(seed, at), team);
        });
    });
    return results;
}

}  // namespace zx
