#include "trees/minpair.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>
#include <queue>
#include <stdexcept>
#include <tuple>

namespace zx::regroup {
namespace {

template <class T>
using MinHeap = std::priority_queue<T, std::vector<T>, std::greater<T>>;

// Joining other tensors never changes a pair's cost, so each tensor only needs its best older partner.
struct PairCost {
    double parameters, kept;
    int tensor;
    int gap;  // to the partner's id. Preferring the nearest stops equal tensors from all choosing the same one.
    auto operator<=>(const PairCost&) const = default;
};

class PairedTensors {
   public:
    PairedTensors(const std::vector<double>& weights, const std::vector<int>& output)
        : weights_(weights), holders_(weights.size()), open_(weights.size()) {
        for (const int index : output) open_[index] = true;
    }

    int count() const { return static_cast<int>(tensors_.size()); }
    bool alive(int id) const { return tensors_[id].alive; }
    double weight(int id) const { return tensors_[id].weight; }

    // `indices` are sorted and distinct.
    int add(std::vector<int> indices) {
        Tensor tensor;
        for (const int index : indices) {
            holders_[index].push_back(count());
            tensor.weight += weights_[index];
        }
        tensor.indices = std::move(indices);
        tensors_.push_back(std::move(tensor));
        return count() - 1;
    }

    // An index that one input alone has is summed in that input's first step.
    void find_private_indices() {
        for (std::size_t index = 0; index < holders_.size(); ++index)
            if (holders_[index].size() == 1 && !open_[index]) tensors_[holders_[index][0]].alone += weights_[index];
    }

    int join(int left, int right) {
        std::vector<int> indices;
        std::ranges::set_union(tensors_[left].indices, tensors_[right].indices, std::back_inserter(indices));
        for (const int index : indices)
            std::erase_if(holders_[index], [&](int id) { return id == left || id == right; });
        std::erase_if(indices, [&](int index) { return holders_[index].empty() && !open_[index]; });
        tensors_[left] = tensors_[right] = Tensor{.indices = {}, .alive = false};
        return add(std::move(indices));
    }

    std::optional<PairCost> best_partner(int id) {
        overlaps_.resize(tensors_.size());
        neighbours_.clear();
        for (const int index : tensors_[id].indices) {
            const bool summed = holders_[index].size() == 2 && !open_[index];
            for (const int other : holders_[index]) {
                if (other >= id) break;
                Overlap& overlap = overlaps_[other];
                if (!std::exchange(overlap.seen, true)) neighbours_.push_back(other);
                overlap.shared += weights_[index];
                if (summed) overlap.summed += weights_[index];
            }
        }
        std::optional<PairCost> best;
        for (const int other : neighbours_) {
            const Overlap overlap = std::exchange(overlaps_[other], {});
            const double parameters = weight(id) + weight(other) - overlap.shared;
            const double kept = parameters - overlap.summed - tensors_[id].alone - tensors_[other].alone;
            const PairCost candidate{parameters, kept, id, id - other};
            if (!best || candidate < *best) best = candidate;
        }
        return best;
    }

   private:
    struct Tensor {
        std::vector<int> indices;
        bool alive = true;
        double weight = 0, alone = 0;
    };
    struct Overlap {
        bool seen = false;
        double shared = 0, summed = 0;
    };

    const std::vector<double>& weights_;
    std::vector<Tensor> tensors_;
    std::vector<std::vector<int>> holders_;  // the living tensors that have each index, oldest first
    std::vector<bool> open_;
    std::vector<Overlap> overlaps_;
    std::vector<int> neighbours_;
};

}  // namespace

std::vector<std::pair<int, int>> minpair(std::vector<std::vector<int>> tensors, const std::vector<int>& output,
                                         const std::vector<double>& weights, Team& team) {
    const auto check = [&](const std::vector<int>& indices) {
        for (const int index : indices)
            if (index < 0 || index >= std::ssize(weights)) throw std::invalid_argument("an index has no weight");
    };
    for (const double weight : weights)
        if (!(weight >= 0 && weight < 1e100)) throw std::invalid_argument("weights must be finite and not negative");
    check(output);
    PairedTensors network(weights, output);
    for (auto& indices : tensors) {
        check(indices);
        std::ranges::sort(indices);
        indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
        network.add(std::move(indices));
    }
    network.find_private_indices();

    std::vector<std::pair<int, int>> pairs;
    MinHeap<PairCost> candidates;
    const auto propose = [&](int id) {
        if (const auto best = network.best_partner(id)) candidates.push(*best);
        team.poll();
    };
    const auto join = [&](int a, int b) {
        pairs.emplace_back(std::min(a, b), std::max(a, b));
        return network.join(a, b);
    };
    for (int id = 0; id < network.count(); ++id) propose(id);
    while (!candidates.empty()) {
        const int id = candidates.top().tensor, partner = id - candidates.top().gap;
        candidates.pop();
        if (network.alive(id)) propose(network.alive(partner) ? join(partner, id) : id);
    }

    // What remains shares nothing, and is multiplied together from the smallest up.
    MinHeap<std::pair<double, int>> apart;
    for (int id = 0; id < network.count(); ++id)
        if (network.alive(id)) apart.emplace(network.weight(id), id);
    while (apart.size() > 1) {
        const int first = apart.top().second;
        apart.pop();
        const int joined = join(first, apart.top().second);
        apart.pop();
        apart.emplace(network.weight(joined), joined);
        team.poll();
    }
    return pairs;
}

}  // namespace zx::regroup
