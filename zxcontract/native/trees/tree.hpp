// A contraction tree and the linear algebra of its merges.
//
// A tree over n leaves is a list of n - 1 merges in which children come before parents, so the last is the root. A
// node's rank is the GF(2) rank of the edges from its leaves to all other columns, and its table has 2^rank entries.
#pragma once

#include "trees/network.hpp"

namespace zx {

// Nodes below the number of leaves are leaves, and merge i makes node leaves + i.
using Merges = std::vector<std::array<int, 2>>;

void require_tree(const Merges& merges, int leaves);
Merges chain(const std::vector<int>& order);
// The tree for Network::cut.
Merges without_leaf(const Merges& merges, int leaf);

// Ranks are exact up to here and reported as this beyond it, far past anything that can run.
inline constexpr int kRankCeiling = 96;
// A table's index, with the bits that it gains during a pass, must fit in a word.
inline constexpr int kWidestTable = 40;

// Rows are hashed linearly to 128 bits, so a merge costs the same however many vertices there are. A rank r comes
// out wrong with probability 2^(r - 128), which is below 10^-26 for any table that can be stored.
inline Wide column_hash(int column) {
    return Wide{mixed(2 * Word(column) + 1)} << 64 | mixed(mixed(2 * Word(column) + 2));
}

// A node's basis is the rows of some of its own leaves. For each basis leaf of each child, `restriction` is its row
// in the parent's basis, and `edges` its neighbours among the other child's basis leaves.
struct MergeShape {
    std::array<std::vector<Word>, 2> restriction, edges;
};

struct TreeShape {
    std::vector<int> ranks;
    std::vector<MergeShape> merges;  // empty unless asked for
    std::vector<int> root_basis;
};

// With a lower `ceiling`, a tree that reaches it is given up at once, and has no ranks.
TreeShape shape_of(const Network& network, const Merges& merges, bool with_matrices, Team& team,
                   int ceiling = kRankCeiling);

}  // namespace zx
