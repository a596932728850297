#include "trees/networks/bisection.hpp"

#include <algorithm>

namespace zx::ordering {
namespace {

class Bisector {
   public:
    Bisector(Forest& forest, double noise, Random& random, Team& team)
        : forest_(forest),
          graph_(forest.graph()),
          noise_(noise),
          random_(random),
          team_(team),
          holders_(graph_.indices()),
          counts_(graph_.indices()),
          distances_(graph_.tensors()) {}

    int merged(std::span<int> part) {
        if (part.size() <= 3) return forest_.merge_all({part.begin(), part.end()});
        team_.poll();
        line_up(part);
        const std::vector<LogSize> before = growing_sizes(part.begin(), part.end());
        const std::vector<LogSize> after = growing_sizes(part.rbegin(), part.rend());
        const std::size_t count = part.size(), least = std::max<std::size_t>(count * (0.35 - 0.25 * noise_), 1);
        const auto width = [&](std::size_t split) { return before[split] + after[count - split]; };
        std::size_t best = count / 2;
        for (std::size_t split = least; split <= count - least; ++split)
            if (width(split) < width(best)) best = split;
        const int left = merged(part.first(best));
        return forest_.merge(left, merged(part.subspan(best)));
    }

   private:
    // Sorts the tensors by how much nearer they are to one end of their part than to the other.
    void line_up(std::span<int> part) {
        for (int tensor : part)
            for (int index : graph_.terms[tensor]) holders_[index].push_back(tensor);
        int end = part[random_.below(static_cast<int>(part.size()))];
        if (random_.uniform() > noise_ / 2) end = walk_from(end, part);
        const int other_end = walk_from(end, part);
        std::vector<std::pair<double, int>> places;
        for (int tensor : part) places.emplace_back(distances_[tensor], tensor);
        walk_from(other_end, part);
        const double pull = 0.999 - noise_ * random_.uniform();  // below 1, so that the first distance breaks ties
        for (auto& [place, tensor] : places) place -= pull * distances_[tensor];
        std::sort(places.begin(), places.end());
        for (std::size_t at = 0; at < part.size(); ++at) part[at] = places[at].second;
        for (int tensor : part)
            for (int index : graph_.terms[tensor]) holders_[index].clear();
    }

    // A breadth-first walk that sets the distances, and returns the tensor that it reached last. What it cannot reach
    // comes after all the rest.
    int walk_from(int start, std::span<const int> part) {
        for (int tensor : part) distances_[tensor] = -1;
        std::vector<int> reached{start};
        distances_[start] = 0;
        for (std::size_t at = 0, unreached = 0; at < part.size(); ++at) {
            if (at == reached.size()) {
                while (distances_[part[unreached]] >= 0) ++unreached;
                distances_[part[unreached]] = distances_[reached.back()] + 1;
                reached.push_back(part[unreached]);
            }
            for (int index : graph_.terms[reached[at]]) {
                if (counts_[index]++ > 0) continue;
                for (int other : holders_[index]) {
                    if (distances_[other] >= 0) continue;
                    distances_[other] = distances_[reached[at]] + 1;
                    reached.push_back(other);
                }
            }
        }
        clear_counts(part.begin(), part.end());
        return reached.back();
    }

    // The size of the product of the first 0, 1, 2... of these tensors.
    template <class Iterator>
    std::vector<LogSize> growing_sizes(Iterator first, Iterator last) {
        std::vector<LogSize> sizes{0};
        for (Iterator tensor = first; tensor != last; ++tensor) {
            sizes.push_back(sizes.back());
            for (int index : graph_.terms[*tensor]) {
                if (++counts_[index] == 1) sizes.back() += graph_.weights[index];
                if (counts_[index] == forest_.degree(index)) sizes.back() -= graph_.weights[index];
            }
        }
        clear_counts(first, last);
        return sizes;
    }

    template <class Iterator>
    void clear_counts(Iterator first, Iterator last) {
        for (; first != last; ++first)
            for (int index : graph_.terms[*first]) counts_[index] = 0;
    }

    Forest& forest_;
    const IndexGraph& graph_;
    const double noise_;
    Random& random_;
    Team& team_;
    std::vector<std::vector<int>> holders_;  // by index, within the part that is being lined up
    std::vector<int> counts_;                // by index, and zero between uses
    std::vector<int> distances_;             // by tensor
};

}  // namespace

void bisect(Forest& forest, double noise, Random& random, Team& team) {
    std::vector<int> tensors = forest.roots();
    Bisector(forest, noise, random, team).merged(tensors);
}

}  // namespace zx::ordering
