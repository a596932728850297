#include "trees/costs.hpp"

namespace zx {
namespace {

// Large enough to lose every comparison, and small enough to be multiplied by any count of multiply-adds.
constexpr double kLargestSize = 1e200;

}  // namespace

// The first cut changes with every slice, the next with every second one, and so on.
Sharing::Sharing(const ParityNetwork& network, int width) : kept_width(width) {
    const int first_cut = network.columns() + network.given;
    for (int v = 0; v < network.leaves; ++v) {
        int fastest = network.cuts;
        network.rows[v].for_each([&](int w) { fastest = w < first_cut ? fastest : std::min(fastest, w - first_cut); });
        shares.push_back(std::ldexp(1.0, -fastest));
    }
}

std::vector<double> Sharing::of_nodes(const Merges& merges) const {
    std::vector<double> found;
    found.reserve(2 * merges.size() + 1);
    for (std::size_t leaf = 0; leaf <= merges.size(); ++leaf) found.push_back(of_leaf(leaf));
    for (const auto& [left, right] : merges) found.push_back(std::max(found[left], found[right]));
    return found;
}

MergeCosts::MergeCosts(const Prices& prices, int target_width, double excess, Sharing shared, ProductRoom room)
    : sharing(std::move(shared)), prices_(prices), room_(room) {
    if (room.surcharge != 1) always_fitting_rank_ = std::ilogb(std::max(room.entries, 1.0)) - 2;
    const Spill& spill = prices.spill;
    sizes_[0] = sums_[0] = halves_[0] = 1;
    for (int rank = 1; rank <= kLargest; ++rank) {
        const bool leaving_caches = rank > spill.last_cached_rank && rank <= spill.first_uncached_rank;
        const auto grown = [&](double last, double spilling) {
            double factor = leaving_caches ? spilling : 2;
            if (rank > target_width) factor = 2 * excess;
            return std::min(last * factor, kLargestSize);
        };
        sizes_[rank] = grown(sizes_[rank - 1], spill.traffic);
        sums_[rank] = grown(sums_[rank - 1], spill.arithmetic);
    }
    for (int at = 1; at <= 2 * kLargest; ++at) halves_[at] = halves_[at - 1] * std::numbers::sqrt2;
}

double MergeCosts::total(const Merges& merges, const std::vector<int>& ranks) const {
    double sum = 0;
    const std::size_t leaves = merges.size() + 1;
    const std::vector<double> shares = sharing.of_nodes(merges);
    for (std::size_t at = 0; at < merges.size(); ++at) {
        const int left = ranks[merges[at][0]], right = ranks[merges[at][1]];
        const int merged = std::min(ranks[leaves + at], left + right);
        sum += sharing.weight(shares[leaves + at], merged) * (*this)(left, right, merged);
    }
    return sum;
}

}  // namespace zx
