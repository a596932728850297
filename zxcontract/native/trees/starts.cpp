// The chains that a search starts from.
//
// A greedy order keeps the row space of the cut around the leaves taken so far, and every waiting leaf's row reduced by
// it. Whether a leaf would raise, keep or lower the rank is then a comparison of two rows.
#include <climits>
#include <numeric>

#include "trees/cut_basis.hpp"

namespace zx {
namespace {

// A change of rank outweighs any count of neighbours.
constexpr int kScorePerBit = 4 * kMostColumnsToAnneal;
constexpr int kVariants = 3;  // of each plain order: forwards, backwards, and by weight

std::vector<std::vector<int>> plain_orders(const ParityNetwork& network) {
    const std::vector<int> by_time = time_order(network);
    std::vector<int> by_qubit = by_time;
    std::ranges::stable_sort(by_qubit, {}, [&](int v) { return network.origins[v].qubit; });
    return {by_time, by_qubit};
}

// With `by_weight`, a leaf that must raise the rank is the one with the fewest new neighbours, not the next in line.
template <class Row>
std::vector<int> greedy_order(std::vector<Row> residues, std::vector<int> waiting, bool by_weight, int ceiling,
                              Team& team) {
    CutBasis<Row> basis;
    std::vector<int> order, pivot_row(residues.size(), -1);
    const auto insert = [&](const Row row) {
        if (row.empty()) return;
        basis.insert_reduced(row);
        for (int v : waiting) add_if(residues[v], residues[v].test(basis.pivots.back()), row);
    };
    while (!waiting.empty()) {
        if (basis.rank() >= ceiling) return {};
        Row touched;
        for (int at = 0; at < basis.rank(); ++at) {
            pivot_row[basis.pivots[at]] = at;
            touched ^= basis.rows[at].without(touched);
        }
        int best = 0, best_score = INT_MAX;
        for (int at = 0; at < std::ssize(waiting); ++at) {
            const int v = waiting[at];
            Row column;  // v's own column, reduced by the basis
            column.toggle(v);
            if (pivot_row[v] >= 0) column ^= basis.rows[pivot_row[v]];
            const bool grows = !residues[v].empty() && residues[v] != column;
            int score = grows ? kScorePerBit : 0;
            if (column.empty()) score -= kScorePerBit;
            if (by_weight && score > 0) score += residues[v].without(touched).count() + (touched.test(v) ? 0 : 1);
            if (score < best_score) {
                best = at;
                best_score = score;
            }
        }
        const int chosen = waiting[best], held = pivot_row[chosen];
        waiting.erase(waiting.begin() + best);
        order.push_back(chosen);
        for (int pivot : basis.pivots) pivot_row[pivot] = -1;

        Row column, freed;
        column.toggle(chosen);
        if (held >= 0) {
            freed = basis.rows[held].without(column);
            basis.rows.erase(basis.rows.begin() + held);
            basis.pivots.erase(basis.pivots.begin() + held);
        }
        for (Row& row : basis.rows) add_if(row, row.test(chosen), column);
        for (int v : waiting)
            if (residues[v].test(chosen)) residues[v].toggle(chosen);
        insert(freed);
        insert(basis.reduced(residues[chosen].without(column)));
        team.poll();
    }
    return order;
}

}  // namespace

std::vector<int> time_order(const ParityNetwork& network) {
    std::vector<int> order(network.leaves);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](int v) { return network.origins[v].time; });
    return order;
}

std::vector<Merges> plain_starts(const ParityNetwork& network) {
    std::vector<Merges> starts;
    for (const auto& order : plain_orders(network)) starts.push_back(chain(order));
    return starts;
}

std::vector<Merges> greedy_starts(const ParityNetwork& network, int ceiling, Team& team) {
    const auto orders = plain_orders(network);
    std::vector<Merges> starts(kVariants * orders.size());
    with_row_type(network.columns(), [&]<class Row>(Row) {
        const std::vector<Row> rows = dense_rows<Row>(network);
        team.for_each(starts.size(), [&](std::size_t at, int) {
            std::vector<int> guide = orders[at % orders.size()];
            const std::size_t variant = at / orders.size();
            if (variant == 1) std::ranges::reverse(guide);
            starts[at] = chain(greedy_order(rows, guide, variant == 2, ceiling, team));
        });
    });
    std::erase_if(starts, [&](const Merges& start) { return std::ssize(start) + 1 < network.leaves; });
    return starts;
}

}  // namespace zx
