#include "trees/tree.hpp"

namespace zx {

void require_tree(const Merges& merges, int leaves) {
    require(std::ssize(merges) == std::max(leaves - 1, 0), "the tree does not fit the diagram");
    std::vector<bool> used(2 * leaves, false);
    for (int at = 0; at < std::ssize(merges); ++at) {
        for (int child : merges[at]) {
            require(child >= 0 && child < leaves + at && !used[child], "the tree uses a node twice or too early");
            used[child] = true;
        }
    }
}

Merges chain(const std::vector<int>& order) {
    Merges merges;
    const int leaves = static_cast<int>(order.size());
    for (int at = 1; at < leaves; ++at) merges.push_back({at == 1 ? order[0] : leaves + at - 2, order[at]});
    return merges;
}

Merges without_leaf(const Merges& merges, int leaf) {
    const int leaves = static_cast<int>(merges.size()) + 1;
    std::vector<int> renamed;
    for (int v = 0; v < leaves; ++v) renamed.push_back(v < leaf ? v : v - 1);
    renamed[leaf] = -1;
    Merges result;
    for (const auto& [left, right] : merges) {
        const int a = renamed[left], b = renamed[right];
        if (a >= 0 && b >= 0) result.push_back({a, b});
        renamed.push_back(a >= 0 && b >= 0 ? leaves - 2 + static_cast<int>(result.size()) : std::max(a, b));
    }
    return result;
}

Intervals::Intervals(const Merges& merges, int leaves)
    : start(2 * leaves - 1, 0), count(2 * leaves - 1, 1), leaf_at(leaves) {
    for (int at = 0; at < leaves - 1; ++at) count[leaves + at] = count[merges[at][0]] + count[merges[at][1]];
    for (int at = leaves - 2; at >= 0; --at) {
        start[merges[at][0]] = start[leaves + at];
        start[merges[at][1]] = start[leaves + at] + count[merges[at][0]];
    }
    for (int v = 0; v < leaves; ++v) leaf_at[start[v]] = v;
}

namespace {

// Testing one leaf against a sparse row costs about as much as visiting this many of the row's neighbours.
constexpr int kVisitsPerTest = 8;
constexpr int kMergesPerPoll = 256;

// A leaf of a node's basis, with the hash of its row outside that node.
struct BasisLeaf {
    int leaf;
    Wide outside;
};

template <class Visit>
void for_each_within(const SparseRow& row, const Intervals& intervals, int node, Visit&& visit) {
    if (kVisitsPerTest * intervals.count[node] < row.count()) {
        for (int v : std::span(intervals.leaf_at).subspan(intervals.start[node], intervals.count[node]))
            if (row.test(v)) visit(v);
        return;
    }
    row.for_each([&](int v) {
        if (intervals.contains(node, v)) visit(v);
    });
}

std::vector<int> leaves_of(const std::vector<BasisLeaf>& basis) {
    std::vector<int> leaves;
    for (const BasisLeaf& entry : basis) leaves.push_back(entry.leaf);
    return leaves;
}

TreeShape measured_shape(const ParityNetwork& network, const Merges& merges, bool with_matrices, bool with_bases,
                         int ceiling, Team& team) {
    const int leaves = network.leaves;
    require_tree(merges, leaves);
    TreeShape shape;
    if (!leaves) return shape;
    const Intervals intervals(merges, leaves);
    std::vector<Wide> hashes(network.size(), 0);
    for (int v = 0; v < network.columns(); ++v) hashes[v] = column_hash(v);
    std::vector<std::vector<BasisLeaf>> bases(2 * leaves - 1);
    for (int v = 0; v < leaves; ++v) {
        Wide outside = 0;
        network.rows[v].for_each([&](int w) { outside ^= hashes[w]; });
        if (outside) bases[v] = {{v, outside}};
        shape.ranks.push_back(outside ? 1 : 0);
        if (with_bases) shape.bases.push_back(leaves_of(bases[v]));
    }
    struct Reduced {
        Wide row, pivot;
        Word combination;
    };
    std::vector<Reduced> echelon;
    bool saturated = false;
    for (int at = 0; at < leaves - 1; ++at) {
        const auto& children = merges[at];
        std::vector<BasisLeaf>& basis = bases[leaves + at];
        basis.reserve(bases[children[0]].size() + bases[children[1]].size());
        MergeShape matrices;
        echelon.clear();
        // The larger child goes first, so that its basis mostly carries over and the matrices stay sparse.
        const int larger = bases[children[1]].size() > bases[children[0]].size() ? 1 : 0;
        for (int side : {larger, 1 - larger}) {
            for (BasisLeaf entry : bases[children[side]]) {
                const SparseRow& row = network.rows[entry.leaf];
                for_each_within(row, intervals, children[1 - side], [&](int v) { entry.outside ^= hashes[v]; });
                Reduced reduced{entry.outside, 0, 0};
                for (const Reduced& earlier : echelon) {
                    const Word wanted = -Word{(reduced.row & earlier.pivot) != 0};
                    reduced.row ^= earlier.row & (Wide{wanted} << 64 | wanted);
                    reduced.combination ^= earlier.combination & wanted;
                }
                if (reduced.row) {
                    const Word unit = bit(basis.size() & 63);
                    echelon.push_back({reduced.row, reduced.row & -reduced.row, reduced.combination ^ unit});
                    reduced.combination = unit;
                    basis.push_back(entry);
                }
                if (!with_matrices) continue;
                Word edges = 0;
                const auto& others = bases[children[1 - side]];
                for (int j = 0; j < std::ssize(others); ++j) edges |= Word{row.test(others[j].leaf)} << j;
                matrices.restriction[side].push_back(reduced.combination);
                matrices.edges[side].push_back(edges);
            }
        }
        if (ceiling < kRankCeiling && std::ssize(basis) >= ceiling) return {};
        saturated |= std::ssize(basis) >= kRankCeiling;
        require(!with_matrices || std::ssize(basis) <= kWidestTable, "the tree is too wide to run");
        // Once a basis has been cut short, later ranks could be too low, so the rest is bounded from above.
        const int rest = network.columns() - intervals.count[leaves + at];
        shape.ranks.push_back(saturated ? std::min({kRankCeiling, rest, intervals.count[leaves + at]})
                                        : int(basis.size()));
        if (saturated) basis.clear();
        if (with_bases) shape.bases.push_back(leaves_of(basis));
        if (with_matrices) shape.merges.push_back(std::move(matrices));
        for (int child : children) bases[child] = {};
        if (at % kMergesPerPoll == 0) team.poll();
    }
    shape.root_basis = leaves_of(bases.back());
    return shape;
}

}  // namespace

TreeShape shape_of(const ParityNetwork& network, const Merges& merges, bool with_matrices, Team& team, int ceiling) {
    return measured_shape(network, merges, with_matrices, false, ceiling, team);
}

TreeShape shape_with_bases(const ParityNetwork& network, const Merges& merges, Team& team) {
    return measured_shape(network, merges, false, true, kRankCeiling, team);
}

}  // namespace zx
