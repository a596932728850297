#include "trees/windows.hpp"

#include <numeric>

namespace zx {

std::vector<TreeWindow> windows_of(const Merges& merges, int least_weight, const std::function<int(int)>& weight_of) {
    const int leaves = static_cast<int>(merges.size()) + 1, nodes = 2 * leaves - 1;
    std::vector<int> weights(nodes), places(nodes);
    std::vector<bool> is_subtree(nodes);
    for (int leaf = 0; leaf < leaves; ++leaf) {
        weights[leaf] = weight_of(leaf);
        is_subtree[leaf] = true;
    }
    std::vector<TreeWindow> windows;
    for (int top = leaves; top < nodes; ++top) {
        weights[top] = weights[merges[top - leaves][0]] + weights[merges[top - leaves][1]];
        if (weights[top] < least_weight && top + 1 < nodes) continue;

        TreeWindow window{{}, {}, top};
        std::vector<int> inner{top};  // parents come before their children
        for (std::size_t at = 0; at < inner.size(); ++at) {
            for (int child : merges[inner[at] - leaves]) {
                places[child] = static_cast<int>(window.subtrees.size());
                if (is_subtree[child]) window.subtrees.push_back(child);
                else inner.push_back(child);
            }
        }
        for (auto node = inner.rbegin(); node != inner.rend(); ++node) {
            places[*node] = static_cast<int>(window.subtrees.size() + window.merges.size());
            window.merges.push_back({places[merges[*node - leaves][0]], places[merges[*node - leaves][1]]});
        }
        windows.push_back(std::move(window));
        weights[top] = weight_of(top);
        is_subtree[top] = true;
    }
    return windows;
}

Merges joined_windows(const std::vector<TreeWindow>& windows, int leaves) {
    Merges merges;
    std::vector<int> renamed(2 * leaves - 1);
    std::iota(renamed.begin(), renamed.begin() + leaves, 0);
    for (const TreeWindow& window : windows) {
        std::vector<int> nodes;
        for (int subtree : window.subtrees) nodes.push_back(renamed[subtree]);
        for (const auto& [left, right] : window.merges) {
            nodes.push_back(leaves + static_cast<int>(merges.size()));
            merges.push_back({nodes[left], nodes[right]});
        }
        renamed[window.top] = nodes.back();
    }
    return merges;
}

}  // namespace zx
