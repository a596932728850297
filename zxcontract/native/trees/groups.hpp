// A coarse view of a network: its leaves in groups, joined by the bonds of a plain tensor network.
//
// Bonds have dimension two, and the rank of a union of groups is estimated by the number of bonds that leave it. They
// are found from the last group backwards. With F the groups from j on, an earlier group i shares
// (rank(i) + rank(F) - rank(i and F)) / 2 bonds with F, rounded up, and those that j has added are between i and j.
// Looking at pairs alone would miss most, since a gate such as fSim sees only three of the four parities on its wires.
//
// For dense gates the bonds are the circuit's wires. Elsewhere they are a poor guide, so a tree that is found here is
// always measured again with true ranks.
#pragma once

#include "trees/networks/objective.hpp"
#include "trees/search.hpp"

namespace zx {

struct GateGroups {
    // The end of a bond that leads to the open parameters.
    static constexpr int kOpen = -1;

    // `labels` has any integer for each leaf, equal within a group.
    GateGroups(const ParityNetwork& network, const std::vector<int>& labels, Team& team);

    std::vector<int> group_of;              // by leaf; groups are numbered in the order of their earliest leaves
    std::vector<std::vector<int>> members;  // each in time order
    std::vector<std::array<int, 2>> bonds;  // none if the groups' ranks add up to more than dense rows hold

    int size() const { return static_cast<int>(members.size()); }

    // The tree over leaves in which each group is a chain, and those are merged as in this tree over groups.
    Merges expanded(const Merges& coarse) const;
};

// Labels under which the leaves of each dense gate form a group. Empty if the network has few such gates.
std::vector<int> gate_labels(const ParityNetwork& network, Team& team);

// The best trees over groups that the search for plain networks finds with this many seconds of counted work. Each
// is shaped so that a few slices bring its ranks down to `target_width`.
std::vector<Merges> trees_over_groups(const GateGroups& groups, const ordering::MergePrices& prices, int target_width,
                                      double work_seconds, Word seed, Team& team);

}  // namespace zx
