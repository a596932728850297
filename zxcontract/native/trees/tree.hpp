// A contraction tree and the linear algebra of its merges.
//
// A tree over n leaves is a list of n - 1 merges in which children come before parents, so the last is the root. A
// node's rank is the GF(2) rank of the edges from its leaves to all other columns, and its table has 2^rank entries.
#pragma once

#include "trees/network.hpp"
#include "trees/windows.hpp"

namespace zx {

void require_tree(const Merges& merges, int leaves);
Merges chain(const std::vector<int>& order);
// The tree for ParityNetwork::cut.
Merges without_leaf(const Merges& merges, int leaf);

// Puts the leaves in the order of the tree, so that each node covers an interval.
struct Intervals {
    std::vector<int> start, count, leaf_at;

    Intervals(const Merges& merges, int leaves);

    bool contains(int node, int vertex) const {
        return vertex < std::ssize(leaf_at) && start[vertex] >= start[node] &&
               start[vertex] < start[node] + count[node];
    }
};

// Ranks are exact up to here and reported as this beyond it, far past anything that can run.
inline constexpr int kRankCeiling = 96;
// A table's index, with the bits that it gains during a pass, must fit in a word.
inline constexpr int kWidestTable = 40;

// Rows are hashed linearly to 128 bits, so a merge costs the same however many vertices there are. A rank r comes
// out wrong with probability 2^(r - 128), which is below 10^-26 for any table that can be stored.
inline Wide column_hash(int column) {
    return Wide{mixed(2 * Word(column) + 1)} << 64 | mixed(mixed(2 * Word(column) + 2));
}

// Linearly independent rows of 128 bits. No row has the highest bit of an earlier one.
class HashedSpan {
   public:
    int rank() const { return static_cast<int>(rows_.size()); }
    void clear() { rows_.clear(); }

    Wide reduced(Wide row) const {
        for (Wide earlier : rows_) row = std::min(row, row ^ earlier);
        return row;
    }

    // Whether the row was independent.
    bool add(Wide row) {
        row = reduced(row);
        if (row) rows_.push_back(row);
        return row != 0;
    }

   private:
    std::vector<Wide> rows_;
};

// A node's basis is the rows of some of its own leaves. For each basis leaf of each child, `restriction` is its row
// in the parent's basis, and `edges` its neighbours among the other child's basis leaves.
struct MergeShape {
    std::array<std::vector<Word>, 2> restriction, edges;
};

struct TreeShape {
    std::vector<int> ranks;
    std::vector<MergeShape> merges;  // empty unless asked for
    std::vector<int> root_basis;
    std::vector<std::vector<int>> bases;  // by node, and empty unless asked for
};

// With a lower `ceiling`, a tree that reaches it is given up at once, and has no ranks.
TreeShape shape_of(const ParityNetwork& network, const Merges& merges, bool with_matrices, Team& team,
                   int ceiling = kRankCeiling);
TreeShape shape_with_bases(const ParityNetwork& network, const Merges& merges, Team& team);

}  // namespace zx
