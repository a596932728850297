// Finding groups and the bonds between them. Groups are small, so their rows stay sparse and are hashed.
#include "trees/groups.hpp"

#include <map>
#include <numeric>

#include "trees/cut_ranks.hpp"
#include "trees/networks/rounds.hpp"

namespace zx {
namespace {

// A two-qubit gate has rank 4, and the way to it through a part of its leaves may be a little higher.
constexpr int kGateRank = 4, kRankOnTheWay = 6;
// A set is worth keeping together when it has more leaves than this for each bit of its rank.
constexpr double kLeavesPerBit = 1.4;
// Growth tries this many neighbours, the nearest in time, and gives up after this many leaves without a better set.
constexpr int kCandidates = 12, kLeavesInVain = 12;
// Looking for gates ends when this many seeds, and this many more for each gate found, have come to nothing.
constexpr int kFailures = 24, kFailuresPerGate = 4;

// Measures sets of vertices that are marked by a label.
class LabelledSets {
   public:
    LabelledSets(const ParityNetwork& network, std::vector<int> given) : labels(std::move(given)), network_(network) {
        labels.resize(network.columns(), GateGroups::kOpen);
        for (int v = 0; v < network.columns(); ++v) hashes_.push_back(column_hash(v));
    }

    std::vector<int> labels;

    template <class Visit>
    void for_each_neighbour(int v, Visit&& visit) const {
        network_.rows[v].for_each([&](int w) {
            if (w < network_.columns()) visit(w);
        });
    }

    Wide row_outside(int v, int first, int second) const {
        Wide row = 0;
        for_each_neighbour(v, [&](int w) { row ^= labels[w] != first && labels[w] != second ? hashes_[w] : 0; });
        return row;
    }

    // Of vertices whose rows span the cut around the two labels, those that form a basis. A vertex that is left out
    // stays dependent however the set grows, so a union needs only its parts' bases.
    std::vector<int> basis(std::span<const int> some, std::span<const int> more, int first, int second) {
        std::vector<int> kept;
        kept.reserve(some.size() + more.size());
        span_.clear();
        for (std::span<const int> vertices : {some, more})
            for (int v : vertices)
                if (span_.add(row_outside(v, first, second))) kept.push_back(v);
        return kept;
    }

   private:
    HashedSpan span_;
    const ParityNetwork& network_;
    std::vector<Wide> hashes_;
};

class GateFinder {
   public:
    GateFinder(const ParityNetwork& network, Team& team)
        : network_(network), team_(team), sets_(network, std::vector(network.leaves, kFree)), bases_(network.leaves) {}

    std::vector<int> labels() {
        int failures_left = kFailures;
        members_.resize(network_.leaves);
        for (int seed : time_order(network_)) {
            if (sets_.labels[seed] == kFree) failures_left += grow(seed) ? kFailuresPerGate : -1;
            if (!failures_left) return {};
            team_.poll();
        }
        for (int v = 0; v < network_.leaves; ++v)
            if (sets_.labels[v] == kFree) {
                sets_.labels[v] = v;
                members_[v] = {v};
                bases_[v] = {v};
            }
        for (bool changed = true; changed;) {
            team_.poll();
            changed = false;
            for (int label = 0; label < network_.leaves; ++label) changed |= join_a_neighbour(label);
        }
        return {sets_.labels.begin(), sets_.labels.begin() + network_.leaves};
    }

   private:
    static constexpr int kFree = -2;

    // Adds whichever leaf raises the rank least, over and over, and keeps the best set on the way. Its label is `seed`.
    bool grow(int seed) {
        std::vector<int>& members = members_[seed];
        std::vector<int> basis, candidates;
        std::size_t best_size = 0;
        double best_score = 0;
        for (int next = seed; next >= 0 && members.size() < best_size + kLeavesInVain;) {
            sets_.labels[next] = seed;
            members.push_back(next);
            basis = sets_.basis(basis, {&next, 1}, seed, seed);
            const double score = members.size() - kLeavesPerBit * basis.size();
            if (basis.size() <= kGateRank && score > best_score) {
                best_score = score;
                best_size = members.size();
                bases_[seed] = basis;
            }
            std::erase(candidates, next);
            sets_.for_each_neighbour(next, [&](int w) {
                if (sets_.labels[w] == kFree && !std::ranges::count(candidates, w)) candidates.push_back(w);
            });
            std::ranges::stable_sort(candidates, {}, [&](int v) { return distance(v, seed); });
            candidates.resize(std::min<std::size_t>(candidates.size(), kCandidates));
            next = least_raising(seed, basis, candidates);
        }
        for (; members.size() > best_size; members.pop_back()) sets_.labels[members.back()] = kFree;
        return best_size > 0;
    }

    int least_raising(int label, const std::vector<int>& basis, const std::vector<int>& candidates) {
        int best = -1;
        std::size_t best_rank = kRankOnTheWay + 1;
        for (int v : candidates) {
            sets_.labels[v] = label;
            const std::size_t rank = sets_.basis(basis, {&v, 1}, label, label).size();
            sets_.labels[v] = kFree;
            if (rank < best_rank) {
                best = v;
                best_rank = rank;
            }
            if (rank <= basis.size()) break;
        }
        return best;
    }

    // A group that can enter a neighbour without raising its rank costs nothing to contract first. A remnant, which
    // growth left of a gate, enters the one that it raises least, and of those the nearest in time.
    bool join_a_neighbour(int label) {
        const bool is_remnant = members_[label].size() <= kLeavesPerBit * bases_[label].size();
        std::map<int, int> distances;
        for (int v : members_[label]) {
            sets_.for_each_neighbour(v, [&](int w) {
                int& least = distances.emplace(sets_.labels[w], INT32_MAX).first->second;
                least = std::min(least, distance(v, w));
            });
        }
        int host = -1;
        std::pair<int, int> best{INT32_MAX, 0};
        for (const auto& [other, apart] : distances) {
            if (other == label || other == GateGroups::kOpen) continue;
            const int rank = static_cast<int>(sets_.basis(bases_[other], bases_[label], other, label).size());
            const std::pair<int, int> merit{rank - std::ssize(bases_[other]), apart};
            if ((merit.first <= 0 || (is_remnant && rank <= kRankOnTheWay)) && merit < best) {
                host = other;
                best = merit;
            }
        }
        if (host < 0) return false;
        bases_[host] = sets_.basis(bases_[host], bases_[label], host, label);
        for (int v : members_[label]) {
            sets_.labels[v] = host;
            members_[host].push_back(v);
        }
        bases_[label] = members_[label] = {};
        return true;
    }

    int distance(int v, int w) const { return std::abs(network_.origins[v].time - network_.origins[w].time); }

    const ParityNetwork& network_;
    Team& team_;
    LabelledSets sets_;
    std::vector<std::vector<int>> bases_, members_;  // by label
};

// `bases` has the basis leaves of each group, and last those of the open parameters. They alone decide every rank.
template <class Row>
std::vector<std::array<int, 2>> bonds_between(const ParityNetwork& network, const std::vector<std::vector<int>>& bases,
                                              Team& team) {
    const int groups = static_cast<int>(bases.size());
    std::vector<int> column_of(network.size(), -1), owners, last_neighbour(groups, 0);
    for (int group = 0; group < groups; ++group)
        for (int v : bases[group]) {
            column_of[v] = static_cast<int>(owners.size());
            owners.push_back(group);
        }
    std::vector<int> first_columns{0};
    for (const std::vector<int>& basis : bases) first_columns.push_back(first_columns.back() + std::ssize(basis));
    std::vector<Row> rows(owners.size());
    for (int v = 0; v < network.columns(); ++v) {
        if (column_of[v] < 0) continue;
        int& last = last_neighbour[owners[column_of[v]]];
        network.rows[v].for_each([&](int w) {
            if (column_of[w] < 0) return;
            rows[column_of[v]].toggle(column_of[w]);
            last = std::max(last, owners[column_of[w]]);
        });
    }

    CutRanks<Row> ranks(rows, first_columns);
    std::vector<int> shared(groups, 0);
    std::vector<std::array<int, 2>> bonds;
    for (int later = groups - 1, future = later; later > 0; --later) {
        team.poll();
        if (later != future) {
            ranks.join(future, later, INT32_MAX);
            ranks.adopt(++future);
        }
        for (int group = 0; group < later; ++group) {
            if (last_neighbour[group] < later) continue;
            const int now = ranks.rank(group) + ranks.rank(future) - ranks.join(group, future, INT32_MAX);
            bonds.insert(bonds.end(), (now + 1) / 2 - (shared[group] + 1) / 2,
                         {group, later == groups - 1 ? GateGroups::kOpen : later});
            shared[group] = now;
        }
    }
    return bonds;
}

}  // namespace

std::vector<int> gate_labels(const ParityNetwork& network, Team& team) { return GateFinder(network, team).labels(); }

GateGroups::GateGroups(const ParityNetwork& network, const std::vector<int>& labels, Team& team)
    : group_of(network.leaves) {
    require(std::ssize(labels) == network.leaves, "each leaf needs a label");
    std::map<int, int> numbers;
    for (int v : time_order(network)) {
        group_of[v] = numbers.emplace(labels[v], size()).first->second;
        members.resize(numbers.size());
        members[group_of[v]].push_back(v);
    }
    LabelledSets sets(network, group_of);
    std::vector<int> open(network.open);
    std::iota(open.begin(), open.end(), network.leaves);
    std::vector<std::vector<int>> bases;
    for (int group = 0; group < size(); ++group) bases.push_back(sets.basis(members[group], {}, group, group));
    bases.push_back(sets.basis(open, {}, kOpen, kOpen));
    int columns = 0;
    for (const std::vector<int>& basis : bases) columns += static_cast<int>(basis.size());
    if (columns && columns <= kMostColumnsToAnneal)
        bonds = with_row_type(columns, [&]<class Row>(Row) { return bonds_between<Row>(network, bases, team); });
}

Merges GateGroups::expanded(const Merges& coarse) const {
    require_tree(coarse, size());
    Merges merges;
    const auto merge = [&](int left, int right) {
        merges.push_back({left, right});
        return static_cast<int>(group_of.size() + merges.size()) - 1;
    };
    std::vector<int> nodes;
    for (const std::vector<int>& leaves : members)
        nodes.push_back(std::accumulate(leaves.begin() + 1, leaves.end(), leaves.front(), merge));
    for (const auto& [left, right] : coarse) nodes.push_back(merge(nodes[left], nodes[right]));
    return merges;
}

std::vector<Merges> trees_over_groups(const GateGroups& groups, const ordering::MergePrices& prices, int target_width,
                                      double work_seconds, Word seed, Team& team) {
    require(groups.size() > 0 && target_width >= 0, "there is nothing to search");
    ordering::IndexGraph graph;
    graph.terms.resize(groups.size());
    for (const auto& [first, second] : groups.bonds) {
        graph.terms[first].push_back(graph.indices());
        if (second != GateGroups::kOpen) graph.terms[second].push_back(graph.indices());
        graph.open.push_back(second == GateGroups::kOpen);
        graph.weights.push_back(ordering::kOneBit);
    }
    const int open_bonds = static_cast<int>(std::count(graph.open.begin(), graph.open.end(), true));
    const ordering::Objective objective{prices, std::max(target_width, open_bonds) * ordering::kOneBit};
    ordering::Allowance allowance;
    allowance.work_seconds = work_seconds;
    std::vector<Merges> trees;
    for (ordering::PricedOrder& found : search_in_rounds(graph, objective, allowance, seed, team))
        trees.push_back(std::move(found.merges));
    return trees;
}

}  // namespace zx
