// A tensor network as the search sees it, and the indices that its merges leave.
#pragma once

#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "common/allocator.hpp"
#include "common/bits.hpp"
#include "trees/windows.hpp"

namespace zx::ordering {

// The base-2 logarithm of a number of entries, in fixed point, so that sums and differences never drift.
using LogSize = std::int64_t;
inline constexpr int kFractionBits = 36;
inline constexpr LogSize kOneBit = LogSize{1} << kFractionBits;
inline constexpr LogSize kNoLimit = LogSize{1} << 62;

inline LogSize log_size(double entries) { return std::llround(std::log2(entries) * kOneBit); }

// Each term lists its indices once, in rising order. Every index is open or has two or more tensors.
struct IndexGraph {
    std::vector<std::vector<int>> terms;
    std::vector<LogSize> weights;               // by index
    std::vector<bool> open;                     // by index
    std::shared_ptr<Allocator> allocator = {};  // which counts the legs of its forests

    int tensors() const { return static_cast<int>(terms.size()); }
    int indices() const { return static_cast<int>(weights.size()); }
    // The network of one slice. Indices keep their numbers.
    IndexGraph without(const std::vector<int>& sliced) const;
};

struct MergeSizes {
    LogSize terms = 0;  // of all indices of the two operands, which is the number of multiplications
    LogSize result = 0;
};

// The tensors of a network and the merges made so far.
class Forest {
   public:
    struct Leg {
        int index;
        int inside;  // how many tensors below the node have the index
    };

    explicit Forest(const IndexGraph& graph, const Merges& merges = {});

    const IndexGraph& graph() const { return graph_; }
    int nodes() const { return static_cast<int>(sizes_.size()); }
    const Merges& merges() const { return merges_; }
    // The next merge invalidates it.
    std::span<const Leg> legs(int node) const {
        return {legs_.data() + starts_[node], legs_.data() + starts_[node + 1]};
    }
    LogSize size(int node) const { return sizes_[node].result; }
    LogSize terms(int node) const { return sizes_[node].terms; }
    bool is_root(int node) const { return is_root_[node]; }
    std::vector<int> roots() const;
    // How many tensors have the index. The output counts as one.
    int degree(int index) const { return degrees_[index]; }

    MergeSizes preview(int left, int right) const;
    int merge(int left, int right);
    // Merges these roots into one, always the two smallest.
    int merge_all(std::vector<int> roots);
    // Makes the merges of a tree whose leaves are these roots.
    void merge_along(std::vector<int> roots, const Merges& tree);

    // All indices of these nodes, in rising order.
    std::vector<int> indices_of(const std::vector<int>& nodes) const;
    // The network whose tensors are these disjoint nodes. Its indices are places in `indices_of` them.
    IndexGraph network_of(const std::vector<int>& nodes) const;

   private:
    void make_room_for_legs(std::size_t more);

    const IndexGraph& graph_;
    Reservation legs_held_;  // a wide tree has far more legs than its network has indices
    std::vector<int> degrees_;
    std::vector<Leg> legs_;
    std::vector<std::size_t> starts_{0};
    std::vector<MergeSizes> sizes_;
    std::vector<bool> is_root_;
    Merges merges_;
};

}  // namespace zx::ordering
