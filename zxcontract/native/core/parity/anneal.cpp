#include "core/parity/cut_basis.hpp"

namespace zx {
namespace {

template <class Row>
class Annealer {
   public:
    Annealer(const std::vector<Row>& rows, const Merges& start, const MergeCosts& costs)
        : true_costs_(costs),
          costs_(costs),
          leaves_(static_cast<int>(start.size()) + 1),
          nodes_(2 * leaves_ - 1),
          links_(nodes_.size()) {
        for (int v = 0; v < leaves_; ++v) {
            nodes_[v].leaves.toggle(v);
            nodes_[v].basis.insert(rows[v]);
            links_[v].rank = nodes_[v].basis.rank();
        }
        for (int at = 0; at < leaves_ - 1; ++at) {
            const auto [left, right] = start[at];
            join(left, right, INT32_MAX);
            adopt(leaves_ + at, left, right);
        }
    }

    Merges run(Schedule schedule, Random random, Team& team) {
        std::vector<Link> best = links_;
        double best_cost = total();
        const int inner = leaves_ - 2;
        const std::int64_t sweeps = inner > 0 ? schedule.moves / inner + 1 : 0;
        for (std::int64_t sweep = 0; sweep < sweeps; ++sweep) {
            if (sweep % (sweeps / kStages + 1) == 0) set_stage(schedule, double(sweep) / sweeps);
            for (int node = leaves_; node < leaves_ + inner; ++node) try_rotation(node, random.next());
            if (const double cost = total(); cost < best_cost) best_cost = cost, best = links_;
            if (!(sweep & 7)) team.poll();
        }
        return merges_of(best);
    }

   private:
    static constexpr int kStages = 32, kTolerances = 64;
    static constexpr double kEasedOverhead = 0.05;

    struct Node {
        Row leaves;
        CutBasis<Row> basis;
    };
    struct Link {
        int parent = -1, rank = 0;
        std::array<int, 2> children{};
    };

    // A move is taken when the local cost grows by less than a random factor. Tabulating those saves a logarithm.
    // Every way from one good chain to another passes through small products, so those are cheap until near the end.
    void set_stage(const Schedule& schedule, double progress) {
        costs_.product_overhead = std::pow(kEasedOverhead, std::clamp((0.9 - progress) / 0.3, 0.0, 1.0));
        const double beta = schedule.first_beta * std::pow(schedule.last_beta / schedule.first_beta, progress);
        for (int at = 0; at < kTolerances; ++at) tolerances_[at] = std::pow((at + 0.5) / kTolerances, -1 / beta);
    }

    // Leaves the basis of the union in `joined_`. Gives up, returning false, once its rank passes `most`.
    bool join(int a, int b, int most) {
        if (links_[a].rank < links_[b].rank) std::swap(a, b);
        const Node &large = nodes_[a], &small = nodes_[b];
        joined_.rows.resize(large.basis.rank());
        joined_.pivots.resize(large.basis.rank());
        loose_.clear();
        int kept = 0;
        for (int at = 0; at < large.basis.rank(); ++at) {
            joined_.rows[kept] = large.basis.rows[at].without(small.leaves);
            joined_.pivots[kept] = large.basis.pivots[at];
            if (small.leaves.test(joined_.pivots[kept])) [[unlikely]]
                loose_.push_back(joined_.rows[kept]);
            else ++kept;
        }
        joined_.rows.resize(kept);
        joined_.pivots.resize(kept);
        for (const Row& row : small.basis.rows) loose_.push_back(row.without(large.leaves));
        for (const Row& row : loose_) {
            const Row reduced = joined_.reduced(row);
            if (reduced.empty()) continue;
            if (joined_.rank() >= most) return false;
            joined_.insert_reduced(reduced);
        }
        return joined_.rank() <= most;
    }

    void adopt(int node, int left, int right) {
        nodes_[node].leaves = nodes_[left].leaves;
        nodes_[node].leaves ^= nodes_[right].leaves;
        std::swap(nodes_[node].basis, joined_);
        links_[node].rank = nodes_[node].basis.rank();
        links_[node].children = {left, right};
        links_[left].parent = links_[right].parent = node;
    }

    // ((kept, moved), sibling) becomes ((kept, sibling), moved). Only the inner node's rank changes.
    void try_rotation(int node, Word draw) {
        Link &link = links_[node], &parent = links_[link.parent];
        const int kept = link.children[draw & 1], moved = link.children[~draw & 1];
        const int sibling_side = parent.children[0] == node, sibling = parent.children[sibling_side];
        const int a = links_[kept].rank, b = links_[moved].rank, c = links_[sibling].rank;
        const double allowed =
            (costs_(a, b, link.rank) + costs_(link.rank, c, parent.rank)) * tolerances_[(draw >> 8) % kTolerances];
        // The cost rises with the new rank, so the highest acceptable one is known before any elimination.
        const int least = std::max(std::abs(a - c), std::abs(parent.rank - b)),
                  greatest = std::min(a + c, parent.rank + b);
        int most = least - 1;
        while (most < greatest && costs_(a, c, most + 1) + costs_(most + 1, b, parent.rank) <= allowed) ++most;
        if (most < least || !join(kept, sibling, most)) return;
        adopt(node, kept, sibling);
        parent.children[sibling_side] = moved;
        links_[moved].parent = link.parent;
    }

    double total() const {
        double sum = 0;
        for (std::size_t node = leaves_; node < links_.size(); ++node) {
            const Link& link = links_[node];
            sum += true_costs_(links_[link.children[0]].rank, links_[link.children[1]].rank, link.rank);
        }
        return sum;
    }

    Merges merges_of(const std::vector<Link>& links) const {
        Merges merges(leaves_ - 1);
        std::vector<int> inner_nodes;  // parents before children, so they are numbered downwards
        if (leaves_ > 1) inner_nodes.push_back(2 * leaves_ - 2);
        for (int at = 0; at < std::ssize(inner_nodes); ++at) {
            for (int side : {0, 1}) {
                const int child = links[inner_nodes[at]].children[side];
                if (child >= leaves_) inner_nodes.push_back(child);
                merges[leaves_ - 2 - at][side] = child < leaves_ ? child : 2 * leaves_ - 1 - int(inner_nodes.size());
            }
        }
        return merges;
    }

    const MergeCosts& true_costs_;
    MergeCosts costs_;
    const int leaves_;
    std::vector<Node> nodes_;
    std::vector<Link> links_;
    CutBasis<Row> joined_;
    std::vector<Row> loose_;
    std::array<double, kTolerances> tolerances_{};
};

}  // namespace

std::vector<Merges> anneal(const Network& network, const std::vector<Merges>& starts, Schedule schedule,
                           int target_width, Word seed, Team& team) {
    require(schedule.first_beta > 0 && schedule.last_beta > 0, "inverse temperatures must be positive");
    for (const Merges& start : starts) require_tree(start, network.leaves);
    if (network.leaves < 3) return starts;
    const MergeCosts costs(target_width);
    std::vector<Merges> results(starts.size());
    with_row_type(network, [&]<class Row>(Row) {
        const std::vector<Row> rows = dense_rows<Row>(network);
        team.for_each(starts.size(), [&](std::size_t at, int) {
            results[at] = Annealer<Row>(rows, starts[at], costs).run(schedule, Random(seed, at), team);
        });
    });
    return results;
}

}  // namespace zx
