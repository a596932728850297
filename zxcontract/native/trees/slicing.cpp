// Choosing the leaf to cut.
//
// A cut measures a Pauli on the leaf. It lowers a node's rank by one just when the other side of that node already
// determines the outcome, which is a test of membership in the row space seen from there.
#include <numeric>

#include "trees/search.hpp"

namespace zx {
namespace {

// A table this many bits below the widest costs too little to decide a cut.
constexpr int kWideWithin = 4;
constexpr int kBases = 3;

// The split of the vertices that a node makes, with each row hashed. Going on to a like node costs little.
class HashedSplit {
   public:
    HashedSplit(const ParityNetwork& network, const Intervals& intervals)
        : network_(network),
          intervals_(intervals),
          hashes_(network.size()),
          rows_(network.size()),
          across_(network.size()),
          is_inside_(network.size()) {
        for (int v = 0; v < network.columns(); ++v) hashes_[v] = column_hash(v);
        for (int v = 0; v < network.columns(); ++v) network.rows[v].for_each([&](int w) { rows_[v] ^= hashes_[w]; });
    }

    // Whether each cut lowers the node's rank, as `kBases` entries for each of these leaves.
    std::vector<bool> lowering_cuts(int node, int rank, const std::vector<int>& leaves) {
        move_to(node);
        std::array<HashedSpan, 2> seen_from;  // the outside, and the inside
        for (int v = 0; v < network_.columns(); ++v) {
            HashedSpan& span = seen_from[is_inside_[v] ? 1 : 0];
            if (across_[v] && span.rank() < rank) span.add(across_[v]);
        }
        std::vector<bool> lowers(kBases * leaves.size());
        for (std::size_t at = 0; at < leaves.size(); ++at) {
            const int v = leaves[at];
            const HashedSpan& far = seen_from[is_inside_[v] ? 0 : 1];
            const Wide z = far.reduced(hashes_[v]), x = far.reduced(rows_[v] ^ across_[v]);
            lowers[kBases * at + int(Basis::Z)] = z == 0;
            lowers[kBases * at + int(Basis::Y)] = x == z;
            lowers[kBases * at + int(Basis::X)] = x == 0;
        }
        return lowers;
    }

   private:
    void move_to(int node) {
        for (int v = 0; v < network_.leaves; ++v) {
            if (is_inside_[v] == intervals_.contains(node, v)) continue;
            is_inside_[v] = !is_inside_[v];
            across_[v] ^= rows_[v];
            network_.rows[v].for_each([&](int w) { across_[w] ^= hashes_[v]; });
        }
    }

    const ParityNetwork& network_;
    const Intervals& intervals_;
    std::vector<Wide> hashes_, rows_;
    std::vector<Wide> across_;  // each vertex's row on the side that it is not on
    std::vector<bool> is_inside_;
};

// All leaves, or in a large network those that can lower its widest node.
std::vector<int> leaves_to_try(const ParityNetwork& network, const Intervals& intervals,
                               const std::vector<int>& ranks) {
    std::vector<int> leaves(network.leaves);
    std::iota(leaves.begin(), leaves.end(), 0);
    if (network.columns() <= kMostColumnsToAnneal) return leaves;
    const int widest = static_cast<int>(std::ranges::max_element(ranks) - ranks.begin());
    const std::vector<bool> lowers = HashedSplit(network, intervals).lowering_cuts(widest, ranks[widest], leaves);
    std::erase_if(leaves,
                  [&](int v) { return !lowers[kBases * v] && !lowers[kBases * v + 1] && !lowers[kBases * v + 2]; });
    if (leaves.empty()) leaves.push_back(0);
    return leaves;
}

}  // namespace

std::pair<int, Basis> best_cut(const ParityNetwork& network, const Merges& merges, const MergeCosts& costs,
                               int passed_over, Team& team) {
    require(network.leaves > 0, "there is no leaf to cut");
    require(passed_over >= 0, "a count cannot be negative");
    const std::vector<int> ranks = shape_of(network, merges, false, team).ranks;
    const Intervals intervals(merges, network.leaves);
    const std::vector<int> leaves = leaves_to_try(network, intervals, ranks);

    const int width = *std::ranges::max_element(ranks);
    std::vector<int> wide;
    for (int node = network.leaves; node < std::ssize(ranks); ++node)
        if (ranks[node] >= width - kWideWithin) wide.push_back(node);
    // In this order a node mostly follows one of its children.
    std::ranges::sort(wide, {}, [&](int node) {
        return std::pair(intervals.start[node] + intervals.count[node], intervals.count[node]);
    });
    std::vector<std::vector<bool>> lowers(wide.size());
    const std::size_t parts = std::min<std::size_t>(team.size(), wide.size());
    team.for_each(parts, [&](std::size_t part, int) {
        HashedSplit split(network, intervals);
        for (std::size_t at = part * wide.size() / parts; at < (part + 1) * wide.size() / parts; ++at) {
            lowers[at] = split.lowering_cuts(wide[at], ranks[wide[at]], leaves);
            team.poll();
        }
    });

    std::vector<int> lowered = ranks;
    const double uncut_cost = costs.total(merges, ranks);
    std::vector<std::pair<double, int>> choices;
    for (int choice = 0; choice < kBases * std::ssize(leaves); ++choice) {
        for (std::size_t at = 0; at < wide.size(); ++at)
            lowered[wide[at]] = lowers[at][choice] ? ranks[wide[at]] - 1 : ranks[wide[at]];
        choices.emplace_back(lowered == ranks ? uncut_cost : costs.total(merges, lowered), choice);
        if (choice % 64 == 0) team.poll();
    }
    std::ranges::sort(choices);
    const int best = choices[std::min<std::size_t>(passed_over, choices.size() - 1)].second;
    return {leaves[best / kBases], Basis{best % kBases}};
}

}  // namespace zx
