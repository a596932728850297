// Annealing over groups, where a rank is a count of bonds and slices are chosen as the tree changes.
#include <numeric>

#include "trees/annealer.hpp"
#include "trees/cut_basis.hpp"
#include "trees/groups.hpp"

namespace zx {
namespace {

// The charge for each bit past the target width rises to this over a run. It starts at nothing, so that the tree
// takes its shape before any slices hold it in place.
constexpr double kLastExcess = 4;

// Adding up a tree costs as much as a third of a sweep here, so the best one is looked for only this often.
constexpr int kSweepsALook = 4;

// Each node holds the set of bonds that leave it, sliced or not.
template <class Row>
struct BondRanks {
    static constexpr int kCheapToJoin = INT32_MAX;

    explicit BondRanks(const Groups& groups) : bonds(2 * groups.size() - 1) {
        for (int bond = 0; bond < std::ssize(groups.bonds); ++bond) {
            for (int end : groups.bonds[bond])
                if (end == Groups::kOpen) open.toggle(bond);
                else bonds[end].toggle(bond);
        }
    }

    int rank(int node) const { return bonds[node].without(sliced).count(); }
    int join(int a, int b, int) { return ((joined = bonds[a]) ^= bonds[b]).without(sliced).count(); }
    void adopt(int node) { bonds[node] = joined; }

    std::vector<Row> bonds;
    Row open, sliced, joined;
};

// A chain that grows from a random group, always by the one that leaves the fewest bonds, and then by the one that it
// touched first. Each seed sweeps the network in another direction, which rotations would take long to change.
template <class Row>
Merges grown_chain(const Groups& groups, Random& random) {
    const BondRanks<Row> ranks(groups);
    std::vector<int> order, waiting(groups.size()), touched_at(groups.size(), INT32_MAX);
    std::iota(waiting.begin(), waiting.end(), 0);
    Row leaving;
    for (int place = random.below(groups.size()); !waiting.empty();) {
        order.push_back(waiting[place]);
        leaving ^= ranks.bonds[waiting[place]];
        waiting.erase(waiting.begin() + place);
        std::tuple<bool, int, int> best{true, INT32_MAX, 0};
        for (int at = 0; at < std::ssize(waiting); ++at) {
            const int group = waiting[at], own = ranks.rank(group), added = ranks.bonds[group].without(leaving).count();
            if (added < own) touched_at[group] = std::min(touched_at[group], static_cast<int>(order.size()));
            if (const std::tuple merit{added == own, 2 * added - own, touched_at[group]}; merit < best)
                best = merit, place = at;
        }
    }
    return chain(order);
}

template <class Row>
class GroupRun {
   public:
    GroupRun(const Groups& groups, const CoarseTree& start, const Prices& prices, int target_width)
        : prices_(prices),
          target_width_(target_width),
          leaves_(groups.size()),
          ranks_(groups),
          annealer_(ranks_, start.merges, MergeCosts(prices, target_width)),
          savings_(groups.bonds.size()) {
        for (int bond : start.sliced) ranks_.sliced.toggle(bond);
    }

    CoarseTree run(const Schedule& schedule, Random random, Team& team) {
        const MergeCosts last_costs(prices_, target_width_, kLastExcess);
        auto best = annealer_.links();
        Row best_sliced = ranks_.sliced;
        double best_cost = INFINITY;
        const std::int64_t sweeps = annealer_.sweeps(schedule.moves);
        for (std::int64_t sweep = 0; sweep < sweeps; ++sweep) {
            if (annealer_.begins_stage(sweep, sweeps)) {
                const double progress = double(sweep) / sweeps;
                const MergeCosts costs(prices_, target_width_, std::pow(kLastExcess, progress));
                if (sweep) reslice(costs);
                annealer_.set_stage(schedule, progress, costs);
            }
            annealer_.sweep(random);
            if (sweep % kSweepsALook && sweep + 1 < sweeps) continue;
            const double cost = std::ldexp(annealer_.total(last_costs), ranks_.sliced.count());
            if (cost < best_cost) best_cost = cost, best = annealer_.links(), best_sliced = ranks_.sliced;
            team.poll();
        }
        CoarseTree tree{annealer_.merges_of(best), {}, best_cost};
        best_sliced.for_each([&](int bond) { tree.sliced.push_back(bond); });
        return tree;
    }

   private:
    // Offers each slice in turn for a better one or for none, then adds any that pay for themselves.
    void reslice(const MergeCosts& costs) {
        Row(ranks_.sliced).for_each([&](int bond) {
            ranks_.sliced.toggle(bond);
            slice_one(costs);
        });
        while (ranks_.sliced.count() < kMostCuts && slice_one(costs)) continue;
    }

    // A slice doubles the evaluations, so it has to save more than half of the cost of one.
    bool slice_one(const MergeCosts& costs) {
        std::ranges::fill(savings_, 0);
        double total = 0;
        for (int node = leaves_; node < 2 * leaves_ - 1; ++node) {
            const auto [left, right] = annealer_.links()[node].children;
            const int a = ranks_.rank(left), b = ranks_.rank(right), merged = ranks_.rank(node);
            const double cost = costs(a, b, merged);
            total += cost;
            const auto credit = [&](const Row& bonds, int new_a, int new_b, int new_merged) {
                const Row candidates = bonds.without(ranks_.sliced).without(ranks_.open);
                if (candidates.empty()) return;
                const double saving = cost - costs(new_a, new_b, new_merged);
                candidates.for_each([&](int bond) { savings_[bond] += saving; });
            };
            const std::vector<Row>& bonds = ranks_.bonds;
            credit(bonds[left].without(bonds[node]), a - 1, b - 1, merged);
            credit(bonds[left].without(bonds[right]), a - 1, b, merged - 1);
            credit(bonds[right].without(bonds[left]), a, b - 1, merged - 1);
        }
        const auto best = std::ranges::max_element(savings_);
        if (best == savings_.end() || *best <= kLeastSaving * total) return false;
        ranks_.sliced.toggle(static_cast<int>(best - savings_.begin()));
        return true;
    }

    static constexpr int kMostCuts = 62;  // slices are numbered by a signed word
    // A little over half, which a table that merely moves towards the caches does not reach.
    static constexpr double kLeastSaving = 0.54;

    const Prices prices_;
    const int target_width_, leaves_;
    BondRanks<Row> ranks_;
    Annealer<BondRanks<Row>> annealer_;
    std::vector<double> savings_;  // by bond
};

}  // namespace

std::vector<CoarseTree> anneal(const Groups& groups, const std::vector<CoarseTree>& starts, const Schedule& schedule,
                               const Prices& prices, int target_width, Word seed, Team& team) {
    require(groups.size() >= 3, "there are too few groups to anneal");
    for (const CoarseTree& start : starts) {
        if (!start.merges.empty()) require_tree(start.merges, groups.size());
        for (int bond : start.sliced) require(bond < std::ssize(groups.bonds), "the tree does not fit the groups");
    }
    std::vector<CoarseTree> results(starts.size());
    with_row_type(static_cast<int>(groups.bonds.size()), [&]<class Row>(Row) {
        team.for_each(starts.size(), [&](std::size_t at, int) {
            Random random(seed, at);
            const CoarseTree start =
                starts[at].merges.empty() ? CoarseTree{grown_chain<Row>(groups, random), {}} : starts[at];
            results[at] = GroupRun<Row>(groups, start, prices, target_width).run(schedule.of_run(at), random, team);
        });
    });
    return results;
}

}  // namespace zx
