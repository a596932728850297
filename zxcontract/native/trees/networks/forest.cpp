#include "trees/networks/forest.hpp"

#include <algorithm>

namespace zx::ordering {

IndexGraph IndexGraph::without(const std::vector<int>& sliced) const {
    IndexGraph slice = *this;
    if (sliced.empty()) return slice;
    std::vector<bool> is_sliced(indices());
    for (int index : sliced) is_sliced[index] = true;
    for (std::vector<int>& term : slice.terms) std::erase_if(term, [&](int index) { return is_sliced[index]; });
    return slice;
}

Forest::Forest(const IndexGraph& graph, const Merges& merges)
    : graph_(graph),
      legs_held_(graph.allocator),
      degrees_(graph.open.begin(), graph.open.end()),
      is_root_(graph.tensors(), true) {
    starts_.reserve(2 * graph.tensors());
    sizes_.reserve(2 * graph.tensors());
    merges_.reserve(graph.tensors());
    for (const std::vector<int>& term : graph.terms) {
        LogSize size = 0;
        for (int index : term) {
            legs_.push_back({index, 1});
            ++degrees_[index];
            size += graph.weights[index];
        }
        starts_.push_back(legs_.size());
        sizes_.push_back({size, size});
    }
    for (const auto& [left, right] : merges) merge(left, right);
}

std::vector<int> Forest::roots() const {
    std::vector<int> found;
    for (int node = 0; node < nodes(); ++node)
        if (is_root_[node]) found.push_back(node);
    return found;
}

MergeSizes Forest::preview(int left, int right) const {
    LogSize shared = 0, summed = 0;
    const std::span<const Leg> first = legs(left), second = legs(right);
    for (auto a = first.begin(), b = second.begin(); a != first.end() && b != second.end();) {
        if (a->index < b->index) {
            ++a;
        } else if (b->index < a->index) {
            ++b;
        } else {
            shared += graph_.weights[a->index];
            if (a->inside + b->inside == degrees_[a->index]) summed += graph_.weights[a->index];
            ++a;
            ++b;
        }
    }
    const LogSize terms = size(left) + size(right) - shared;
    return {terms, terms - summed};
}

void Forest::make_room_for_legs(std::size_t more) {
    if (legs_.size() + more <= legs_.capacity()) return;
    const std::size_t capacity = 2 * (legs_.size() + more);
    legs_held_.resize(sizeof(Leg) * capacity);  // copying touches only half of the new array
    legs_.reserve(capacity);
}

int Forest::merge(int left, int right) {
    MergeSizes sizes;
    std::size_t a = starts_[left], b = starts_[right];
    const std::size_t a_end = starts_[left + 1], b_end = starts_[right + 1];
    make_room_for_legs(a_end - a + b_end - b);
    while (a < a_end || b < b_end) {
        Leg leg = {std::min(a < a_end ? legs_[a].index : INT32_MAX, b < b_end ? legs_[b].index : INT32_MAX), 0};
        if (a < a_end && legs_[a].index == leg.index) leg.inside += legs_[a++].inside;
        if (b < b_end && legs_[b].index == leg.index) leg.inside += legs_[b++].inside;
        sizes.terms += graph_.weights[leg.index];
        if (leg.inside == degrees_[leg.index]) continue;
        sizes.result += graph_.weights[leg.index];
        legs_.push_back(leg);
    }
    starts_.push_back(legs_.size());
    sizes_.push_back(sizes);
    is_root_[left] = false;
    is_root_[right] = false;
    is_root_.push_back(true);
    merges_.push_back({left, right});
    return nodes() - 1;
}

int Forest::merge_all(std::vector<int> roots) {
    const auto is_larger = [&](int a, int b) { return std::pair(size(a), a) > std::pair(size(b), b); };
    const auto take_smallest = [&] {
        std::pop_heap(roots.begin(), roots.end(), is_larger);
        const int node = roots.back();
        roots.pop_back();
        return node;
    };
    std::make_heap(roots.begin(), roots.end(), is_larger);
    while (roots.size() > 1) {
        const int left = take_smallest(), right = take_smallest();
        roots.push_back(merge(left, right));
        std::push_heap(roots.begin(), roots.end(), is_larger);
    }
    return roots[0];
}

void Forest::merge_along(std::vector<int> roots, const Merges& tree) {
    for (const auto& [left, right] : tree) roots.push_back(merge(roots[left], roots[right]));
}

std::vector<int> Forest::indices_of(const std::vector<int>& nodes) const {
    std::vector<int> kept;
    for (int node : nodes)
        for (const Leg& leg : legs(node)) kept.push_back(leg.index);
    std::sort(kept.begin(), kept.end());
    kept.erase(std::unique(kept.begin(), kept.end()), kept.end());
    return kept;
}

IndexGraph Forest::network_of(const std::vector<int>& nodes) const {
    const std::vector<int> kept = indices_of(nodes);
    IndexGraph part;
    part.allocator = graph_.allocator;
    std::vector<int> inside(kept.size());
    for (int node : nodes) {
        std::vector<int>& term = part.terms.emplace_back();
        term.reserve(legs(node).size());
        for (const Leg& leg : legs(node)) {
            term.push_back(static_cast<int>(std::lower_bound(kept.begin(), kept.end(), leg.index) - kept.begin()));
            inside[term.back()] += leg.inside;
        }
    }
    for (std::size_t at = 0; at < kept.size(); ++at) {
        part.weights.push_back(graph_.weights[kept[at]]);
        part.open.push_back(inside[at] < degrees_[kept[at]]);
    }
    return part;
}

}  // namespace zx::ordering
