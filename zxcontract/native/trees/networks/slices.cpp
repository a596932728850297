#include "trees/networks/slices.hpp"

namespace zx::ordering {
namespace {

// So many slices can never be run, so it is not worth choosing more of them with care.
constexpr LogSize kHopelessSlices = 100 * kOneBit;

class Slicer {
   public:
    Slicer(const Forest& tree, const Objective& objective, const std::vector<int>& made_alone)
        : tree_(tree), graph_(tree.graph()), objective_(objective), bounded_(made_alone) {
        for (int node = 0; node < tree.nodes(); ++node) sizes_.push_back({tree.terms(node), tree.size(node)});
        for (int node = graph_.tensors(); node < tree.nodes(); ++node) bounded_.push_back(node);
        if (!objective.may_slice && !tree.merges().empty()) bounded_.pop_back();
    }

    LogSize width() const {
        LogSize widest = 0;
        for (int node : bounded_) widest = std::max(widest, sizes_[node].result);
        return widest;
    }

    PricedOrder order() const {
        return {tree_.merges(), sliced_, width(), std::min(cost_of_slice() * entries(slices_), 1e300)};
    }

    void choose(const std::vector<int>& start, Team& team) {
        list_places();
        is_sliced_.resize(graph_.indices());
        for (int index : start) slice(index);
        slice_until_it_fits(team);
        if (slices_ > kHopelessSlices) return;
        // Later slices can make an earlier one needless, or a poor choice.
        for (int index : std::vector(sliced_)) {
            const std::vector<int> before = sliced_;
            const double cost = cost_of_slice() * entries(slices_);
            restore(index);
            slice_until_it_fits(team);
            if (cost_of_slice() * entries(slices_) > cost) reset_to(before);
        }
    }

   private:
    struct Occurrence {
        int node;
        bool in_result;
    };

    void list_places() {
        places_.resize(graph_.indices());
        std::vector<int> listed_for(graph_.indices(), -1);
        for (int node : bounded_) {
            const auto list = [&](int source) {
                for (const Forest::Leg& leg : tree_.legs(source)) {
                    if (listed_for[leg.index] != node) places_[leg.index].push_back({node, source == node});
                    listed_for[leg.index] = node;
                }
            };
            list(node);
            if (node >= graph_.tensors()) list(tree_.merges()[node - graph_.tensors()][0]);
        }
    }

    double cost_of_slice() const {
        double cost = 0;
        for (int node = graph_.tensors(); node < tree_.nodes(); ++node)
            cost += objective_.prices.per_merge + objective_.prices.of(sizes_[node]);
        return cost;
    }

    static MergeSizes reduced(MergeSizes sizes, Occurrence place, LogSize weight) {
        return {sizes.terms - weight, place.in_result ? sizes.result - weight : sizes.result};
    }

    void remove_weight(int index, LogSize weight) {
        for (const Occurrence& place : places_[index]) sizes_[place.node] = reduced(sizes_[place.node], place, weight);
        slices_ += weight;
    }

    void slice(int index) {
        remove_weight(index, graph_.weights[index]);
        sliced_.push_back(index);
        is_sliced_[index] = true;
    }

    void restore(int index) {
        remove_weight(index, -graph_.weights[index]);
        std::erase(sliced_, index);
        is_sliced_[index] = false;
    }

    void reset_to(const std::vector<int>& sliced) {
        while (!sliced_.empty()) restore(sliced_.back());
        for (int index : sliced) slice(index);
    }

    // How much slicing the index raises the cost, for each bit that it takes off the results that are too large.
    double price_of(int index, double cost) const {
        const LogSize weight = graph_.weights[index];
        double saved = 0, relief = 0;
        for (const Occurrence& place : places_[index]) {
            const MergeSizes sizes = sizes_[place.node];
            if (place.node >= graph_.tensors())
                saved += objective_.prices.of(sizes) - objective_.prices.of(reduced(sizes, place, weight));
            if (place.in_result) relief += std::clamp(sizes.result - objective_.limit, LogSize{0}, weight);
        }
        constexpr double kLeastRise = 0.02;  // among slices that are nearly free, the relief decides
        const double rise = cost > 0 ? std::log2(entries(weight) * (1 - saved / cost)) : 0;
        return ((rise > 0 ? rise : 0) + kLeastRise) / relief;
    }

    void slice_in_haste() {
        const int root = tree_.nodes() - 1;
        for (auto node = bounded_.rbegin(); node != bounded_.rend(); ++node) {
            for (const Forest::Leg& leg : tree_.legs(*node)) {
                const bool may_slice = !is_sliced_[leg.index] && (*node == root || !graph_.open[leg.index]);
                if (may_slice && sizes_[*node].result > objective_.limit) slice(leg.index);
            }
        }
    }

    void slice_until_it_fits(Team& team) {
        const int root = tree_.nodes() - 1;
        while (width() > objective_.limit) {
            if (slices_ > kHopelessSlices) return slice_in_haste();
            const auto is_narrower = [&](int a, int b) { return sizes_[a].result < sizes_[b].result; };
            const bool output_fits = sizes_[root].result <= objective_.limit;
            const int node = output_fits ? *std::max_element(bounded_.begin(), bounded_.end(), is_narrower) : root;
            const double cost = cost_of_slice();
            std::pair<double, int> best{INFINITY, INT32_MAX};
            for (const Forest::Leg& leg : tree_.legs(node)) {
                if (output_fits && graph_.open[leg.index]) continue;
                if (is_sliced_[leg.index]) continue;
                best = std::min(best, {price_of(leg.index, cost), leg.index});
            }
            slice(best.second);
            team.poll();
        }
    }

    const Forest& tree_;
    const IndexGraph& graph_;
    const Objective& objective_;
    std::vector<int> bounded_;                     // the nodes that the limit holds for
    std::vector<std::vector<Occurrence>> places_;  // by index, those of them whose merge has it
    std::vector<MergeSizes> sizes_;                // by node, in one slice
    std::vector<int> sliced_;
    std::vector<bool> is_sliced_;
    LogSize slices_ = 0;
};

}  // namespace

PricedOrder sliced_order(const Forest& tree, const Objective& objective, const std::vector<int>& sliced, Team& team,
                         const std::vector<int>& made_alone) {
    Slicer slicer(tree, objective, made_alone);
    if (objective.may_slice && slicer.width() > objective.limit) slicer.choose(sliced, team);
    return slicer.order();
}

}  // namespace zx::ordering
