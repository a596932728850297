// Choosing the leaf to cut.
//
// A cut measures a Pauli on the leaf. It lowers a node's rank by one just when the other side of that node already
// determines the outcome, which is a test of membership in the row space seen from there.
#include "trees/cut_basis.hpp"

namespace zx {
namespace {

// A table this many bits below the widest costs too little to decide a cut.
constexpr int kWideWithin = 4;

template <class Row>
std::pair<int, Basis> best_dense_cut(const Network& network, const Merges& merges, const MergeCosts& costs,
                                     Team& team) {
    const int leaves = network.leaves;
    const std::vector<int> ranks = shape_of(network, merges, false, team).ranks;
    const std::vector<Row> rows = dense_rows<Row>(network);
    std::vector<Row> inside(ranks.size());
    for (int v = 0; v < leaves; ++v) inside[v].toggle(v);
    for (int at = 0; at < leaves - 1; ++at) (inside[leaves + at] = inside[merges[at][0]]) ^= inside[merges[at][1]];
    Row everything;
    for (int v = 0; v < network.columns(); ++v) everything.toggle(v);

    const int width = *std::ranges::max_element(ranks);
    std::vector<int> wide;
    for (int node = leaves; node < std::ssize(ranks); ++node)
        if (ranks[node] >= width - kWideWithin) wide.push_back(node);
    std::vector<std::vector<bool>> lowers(wide.size(), std::vector<bool>(3 * leaves, false));
    team.for_each(wide.size(), [&](std::size_t at, int) {
        for (const Row& far : {inside[wide[at]], everything.without(inside[wide[at]])}) {
            CutBasis<Row> basis;
            far.for_each([&](int v) { basis.insert(rows[v].without(far)); });
            everything.without(far).for_each([&](int v) {
                if (v >= leaves) return;
                Row unit;
                unit.toggle(v);
                const Row z = basis.reduced(unit), x = basis.reduced(rows[v].without(far));
                lowers[at][3 * v + int(Basis::Z)] = z.empty();
                lowers[at][3 * v + int(Basis::Y)] = x == z;
                lowers[at][3 * v + int(Basis::X)] = x.empty();
            });
        }
    });

    std::vector<int> lowered = ranks;
    const double uncut_cost = costs.total(merges, ranks);
    int best = 0;
    double best_cost = INFINITY;
    for (int choice = 0; choice < 3 * leaves; ++choice) {
        for (std::size_t at = 0; at < wide.size(); ++at) lowered[wide[at]] = ranks[wide[at]] - lowers[at][choice];
        const double cost = lowered == ranks ? uncut_cost : costs.total(merges, lowered);
        if (cost < best_cost) best = choice, best_cost = cost;
    }
    return {best / 3, Basis{best % 3}};
}

}  // namespace

std::pair<int, Basis> best_cut(const Network& network, const Merges& merges, const MergeCosts& costs, Team& team) {
    require(network.leaves > 0, "there is no leaf to cut");
    return with_row_type(network.columns(),
                         [&]<class Row>(Row) { return best_dense_cut<Row>(network, merges, costs, team); });
}

}  // namespace zx
