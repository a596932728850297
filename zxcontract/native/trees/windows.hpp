// A large tree in windows: connected parts that can be rearranged without regard to each other.
#pragma once

#include <array>
#include <functional>
#include <vector>

namespace zx {

// Nodes below the number of leaves are leaves, and merge i makes node leaves + i.
using Merges = std::vector<std::array<int, 2>>;

struct TreeWindow {
    std::vector<int> subtrees;  // the nodes that hang below it: leaves, and tops of earlier windows
    Merges merges;              // a tree whose leaves are places in `subtrees`
    int top;
};

// Each window but the last has subtrees whose weights, all positive, add up to `least_weight` or somewhat more.
std::vector<TreeWindow> windows_of(const Merges& merges, int least_weight, const std::function<int(int)>& weight_of);

// The whole tree again, with each window's merges as they now are.
Merges joined_windows(const std::vector<TreeWindow>& windows, int leaves);

}  // namespace zx
