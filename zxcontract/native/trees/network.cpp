#include "trees/network.hpp"

#include <numeric>

namespace zx {

ParityNetwork::ParityNetwork(const Diagram& diagram, int open_count)
    : open(open_count), given(diagram.parameters - open_count), origins(diagram.origins), scalar(diagram.scalar) {
    require(open >= 0 && given >= 0, "more open parameters than the diagram has");
    const int count = diagram.size();
    std::vector<bool> bare(count, true), absorbed(count, false);
    for (int v = 0; v < count; ++v) {
        rows.push_back(diagram.row(v));
        weights.push_back({1.0, diagram.phase(v).unit()});
    }
    for (int start = diagram.parameters; start < count; ++start) {
        for (int v = start; diagram.summed(v) && !absorbed[v] && rows[v].count() == 1;) {
            const int host = rows[v].first();
            const Phase& phase = diagram.phase(v);
            Weight sums = bare[v] ? Weight{phase.one_plus_unit(false), phase.one_plus_unit(true)}
                                  : Weight{weights[v][0] + weights[v][1], weights[v][0] - weights[v][1]};
            Weight& weight = weights[host];
            for (int x : {0, 1}) weight[x] *= sums[x];
            const double size = std::max(magnitude(weight[0]), magnitude(weight[1]));
            const int exponent = size > 0 ? std::ilogb(size) : 0;
            for (Complex& entry : weight) entry = shifted(entry, -exponent);
            scalar.roots += 2 * exponent;
            // A gadget stands for its leaf's gate. Its hub could have come from anywhere.
            if (bare[host] && diagram.phase(host).clifford()) origins[host] = origins[v];
            rows[v].clear();
            rows[host].toggle(v);
            absorbed[v] = true;
            bare[host] = false;
            v = host;
        }
    }
    std::vector<int> order;
    for (int v = diagram.parameters; v < count; ++v)
        if (!absorbed[v]) order.push_back(v);
    leaves = static_cast<int>(order.size());
    for (int p = 0; p < diagram.parameters; ++p) order.push_back(p);
    reorder(order);
}

void ParityNetwork::reorder(const std::vector<int>& order) {
    std::vector<int> renamed(rows.size());
    for (int at = 0; at < std::ssize(order); ++at) renamed[order[at]] = at;
    std::vector<SparseRow> new_rows(order.size());
    std::vector<Weight> new_weights;
    std::vector<Origin> new_origins;
    for (int at = 0; at < std::ssize(order); ++at) {
        rows[order[at]].for_each([&](int v) { new_rows[renamed[v]].toggle(at); });
        new_weights.push_back(weights[order[at]]);
        new_origins.push_back(origins[order[at]]);
    }
    rows = std::move(new_rows);
    weights = std::move(new_weights);
    origins = std::move(new_origins);
}

// The leaf's sum is a function g(S) of its neighbours' parity. A factor i^S moves from g into the graph.
void ParityNetwork::complement(int leaf) {
    const Complex even = weights[leaf][0] + weights[leaf][1],
                  odd = (weights[leaf][0] - weights[leaf][1]) * Complex(0, -1);
    weights[leaf] = {(even + odd) / 2.0, (even - odd) / 2.0};
    rows[leaf].for_each([&](int v) {
        weights[v][1] *= Complex(0, 1);
        rows[v] ^= rows[leaf];
        rows[v].toggle(v);
    });
}

ParityNetwork ParityNetwork::cut(int leaf, Basis basis) const {
    require(leaf >= 0 && leaf < leaves && basis >= Basis::Z && basis <= Basis::X, "a cut is out of range");
    ParityNetwork result = *this;
    if (basis == Basis::X && !rows[leaf].empty() && rows[leaf].first() < leaves) result.complement(rows[leaf].first());
    if (basis != Basis::Z) result.complement(leaf);
    std::vector<int> order(rows.size());
    std::iota(order.begin(), order.end(), 0);
    std::rotate(order.begin() + leaf, order.begin() + leaf + 1, order.end());
    result.reorder(order);
    --result.leaves;
    ++result.cuts;
    return result;
}

}  // namespace zx
