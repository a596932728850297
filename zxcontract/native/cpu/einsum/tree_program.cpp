#include "cpu/einsum/tree_program.hpp"

#include <algorithm>
#include <cstdlib>
#include <stdexcept>
#include <utility>

#include "common/bits.hpp"

namespace zx::regroup {
namespace {

constexpr Index kVectorBytes = 64;
constexpr Index kWrittenRunBytes = 2048;  // long enough for memory to reach its bandwidth
constexpr double kMostTensorEntries = 0x1p52;

struct HeldIndex {
    int index;
    int holders;   // how many operands under the tensor have it
    Index stride;  // in reals
};

struct TreeNode {
    std::array<int, 2> children = {-1, -1};
    int merge = -1;
    std::vector<HeldIndex> axes;  // by rising index, without the sliced ones
    double entries = 1;
    bool varies = false;
    int depth = 0;
    bool on_stack = false;
    Index length = 0, need = 0;  // its reals, and those of the stacks while its subtree runs

    bool is_operand() const { return children[0] < 0; }
};

class ProductScheduler {
   public:
    ProductScheduler(const SlicedTree& tree, TreeProgram& program)
        : tree_(tree), program_(program), holders_(tree.sizes.size()), lifetimes_(tree.sizes.size()) {}

    void compile() {
        add_operands();
        add_merges();
        rank_lifetimes();
        measure_stacks();
        std::vector<int> roots;
        for (const TreeNode& node : nodes_)
            for (const int child : node.children)
                if (node.varies && child >= 0 && !nodes_[child].varies && !nodes_[child].is_operand())
                    roots.push_back(child);
        program_.root = int(nodes_.size()) - 1;
        program_.tensor_count = nodes_.size();
        roots.push_back(program_.root);
        for (const int root : roots) schedule(root, nodes_[root].varies ? program_.slice : program_.constants);

        std::vector<HeldIndex> axes = nodes_.back().axes;
        std::ranges::sort(axes, std::greater{}, &HeldIndex::stride);
        for (const HeldIndex& axis : axes) program_.result_indices.push_back(axis.index);
        program_.result_length = Index(nodes_.back().entries) * tree_.type.parts;
    }

   private:
    int checked(int index) const {
        require(index >= 0 && index < std::ssize(tree_.sizes) && tree_.sizes[index] > 1,
                "an index needs a size over 1");
        return index;
    }

    void add_operands() {
        std::vector<int> places(tree_.sizes.size(), -1);
        for (const int index : tree_.sliced) {
            require(places[checked(index)] < 0, "an index is sliced twice");
            places[index] = program_.sliced_sizes.size();
            program_.sliced_sizes.push_back(tree_.sizes[index]);
        }
        nodes_.resize(tree_.inputs.size() + 1);
        std::size_t next_stride = 0;
        for (int operand = 0; operand < program_.unit; ++operand) {
            TreeNode& node = nodes_[operand];
            for (const int index : tree_.inputs[operand]) {
                const Index stride = program_.strides.at(next_stride++);
                const auto same = std::ranges::find(node.axes, checked(index), &HeldIndex::index);
                if (places[index] >= 0) {
                    program_.sliced_axes.push_back({operand, places[index], stride});
                    node.varies = true;
                } else if (same != node.axes.end()) {
                    same->stride += stride;  // a diagonal
                } else {
                    node.axes.push_back({index, 1, stride});
                    ++holders_[index];
                }
            }
            std::ranges::sort(node.axes, {}, &HeldIndex::index);
        }
        for (const int index : tree_.output) {
            require(holders_[checked(index)] > 0 || places[index] >= 0, "an open index is in no operand");
            ++holders_[index];
        }
    }

    void add_merges() {
        std::vector<int> node_of;
        for (int operand = 0; operand < program_.unit; ++operand) {
            const auto is_private = [&](const HeldIndex& axis) { return holders_[axis.index] == 1; };
            const bool summed = tree_.merges.empty() || std::ranges::any_of(nodes_[operand].axes, is_private);
            node_of.push_back(summed ? join(operand, program_.unit, -1) : operand);
        }
        require(tree_.merges.size() + 1 == tree_.inputs.size(), "n tensors need n - 1 merges");
        const auto take = [&](int tensor) {
            require(tensor >= 0 && tensor < std::ssize(node_of) && node_of[tensor] >= 0, "the merges are no tree");
            return std::exchange(node_of[tensor], -1);
        };
        for (int merge = 0; merge < std::ssize(tree_.merges); ++merge) {
            const int left = take(tree_.merges[merge].first), right = take(tree_.merges[merge].second);
            node_of.push_back(join(left, right, merge));
        }
        require(nodes_.back().varies || tree_.sliced.empty(), "a sliced index is in no operand");
    }

    // Calls visit(index, holders, strides) for each index of either tensor.
    template <class Visit>
    void each_index(int left, int right, Visit&& visit) const {
        const std::vector<HeldIndex>&first = nodes_[left].axes, &second = nodes_[right].axes;
        for (auto a = first.begin(), b = second.begin(); a != first.end() || b != second.end();) {
            const bool in_left = b == second.end() || (a != first.end() && a->index <= b->index);
            const bool in_right = a == first.end() || (b != second.end() && b->index <= a->index);
            const HeldIndex x = in_left ? *a++ : HeldIndex{}, y = in_right ? *b++ : HeldIndex{};
            visit(in_left ? x.index : y.index, x.holders + y.holders, std::array<Index, 3>{x.stride, y.stride, 0});
        }
    }

    int join(int left, int right, int merge) {
        TreeNode node;
        node.children = {left, right};
        node.merge = merge;
        node.varies = nodes_[left].varies || nodes_[right].varies;
        node.axes.reserve(nodes_[left].axes.size() + nodes_[right].axes.size());
        each_index(left, right, [&](int index, int holders, const std::array<Index, 3>&) {
            if (holders == holders_[index]) {
                lifetimes_[index] = nodes_.size();
            } else {
                node.axes.push_back({index, holders, 0});
                node.entries *= tree_.sizes[index];
            }
        });
        if (node.entries > kMostTensorEntries) throw std::overflow_error("an intermediate has over 2^52 entries");
        node.length = padded_length(Index(node.entries) * tree_.type.parts, tree_.type);
        program_.largest = std::max(program_.largest, node.entries);
        nodes_.push_back(std::move(node));
        return int(nodes_.size()) - 1;
    }

    // A summed index has the number of the tensor that sums it, which rises towards the root. Open ones outlive all.
    void rank_lifetimes() {
        for (std::size_t axis = 0; axis < tree_.output.size(); ++axis)
            lifetimes_[tree_.output[axis]] = nodes_.size() + axis;
    }

    Index held(int node) const { return nodes_[node].on_stack ? nodes_[node].length : 0; }
    Index need(int node) const { return nodes_[node].on_stack ? nodes_[node].need : 0; }

    // The child that needs more beside its result runs first, as in Sethi and Ullman's numbering.
    void measure_stacks() {
        for (TreeNode& node : nodes_)
            if (!node.is_operand())
                for (const int child : node.children)
                    nodes_[child].on_stack = !nodes_[child].is_operand() && nodes_[child].varies == node.varies;
        for (int at = program_.unit + 1; at < std::ssize(nodes_); ++at) {
            auto& [first, second] = nodes_[at].children;
            if (need(second) - held(second) > need(first) - held(first)) std::swap(first, second);
            nodes_[at].need =
                std::max({need(first), held(first) + need(second), held(first) + held(second) + held(at)});
        }
    }

    void schedule(int root, TreeProgram::ProductList& list) {
        // Parents come before their children here, and second children before first ones.
        std::vector<int> order;
        for (std::vector<int> waiting = {root}; !waiting.empty();) {
            order.push_back(waiting.back());
            waiting.pop_back();
            for (const int child : nodes_[order.back()].children) {
                nodes_[child].depth = nodes_[order.back()].depth + 1;
                if (nodes_[child].on_stack) waiting.push_back(child);
            }
        }
        std::array<Index, 2> heights = {};
        for (auto at = order.rbegin(); at != order.rend(); ++at) {
            TreeNode& node = nodes_[*at];
            const auto [left, right] = node.children;
            TreeProgram::PlacedProduct step{.tensors = {left, right, *at},
                                            .consumed = {nodes_[left].on_stack, nodes_[right].on_stack},
                                            .home = TreeProgram::Home::Root,
                                            .offset = 0,
                                            .length = Index(node.entries) * tree_.type.parts,
                                            .product = lay_out(node)};
            const int side = node.depth % 2;
            if (node.on_stack) {
                step.home = TreeProgram::Home::Stack;
                step.offset = side ? heights[side] : nodes_[root].need - heights[side] - node.length;
            } else if (*at != program_.root) {
                step.home = TreeProgram::Home::Kept;
                step.offset = program_.kept;
                program_.kept += node.length;
            }
            heights[side] += held(*at);
            heights[1 - side] -= held(left) + held(right);
            if (node.merge >= 0) program_.sequence.push_back(node.merge);
            list.terms += step.product.terms();
            list.cycles += step.product.cycles();
            program_.own_bytes += step.product.bytes();
            program_.working_bytes = std::max(program_.working_bytes, step.product.working_bytes());
            list.steps.push_back(std::move(step));
        }
        list.stack = std::max(list.stack, nodes_[root].need);
    }

    // Chooses the strides of a tensor, and returns the product that makes it.
    //
    // The kernel reads and writes whole vectors along the fastest rows, so those stay as the operand has them. The
    // other axes are slower the sooner they are summed, so later products find their own rows side by side.
    PairProduct lay_out(TreeNode& node) {
        kept_.clear();
        summed_.clear();
        double terms = 1;
        std::array<double, 2> own_sizes = {1, 1};
        each_index(node.children[0], node.children[1],
                   [&](int index, int holders, const std::array<Index, 3>& strides) {
                       const Axis axis{tree_.sizes[index], strides};
                       terms *= axis.size;
                       if (holders == holders_[index]) return summed_.push_back(axis);
                       kept_.push_back({axis, &node.axes[kept_.size()]});
                       for (const int operand : {kLeft, kRight})
                           if (strides[operand] && !strides[1 - operand]) own_sizes[operand] *= axis.size;
                   });
        auto placed = kept_.begin();
        if (terms > PairProduct::kMostListedTerms) {
            const int wide = own_sizes[kRight] > own_sizes[kLeft] ? kRight : kLeft;
            const bool packed = is_worth_packing(own_sizes[wide], own_sizes[0] * own_sizes[1] * terms / node.entries);
            const auto rows_end = std::partition(kept_.begin(), kept_.end(), [&](const KeptAxis& kept) {
                return kept.axis.strides[wide] && !(packed && kept.axis.strides[1 - wide]);
            });
            std::ranges::sort(placed, rows_end, {}, [&](const KeptAxis& kept) {
                return std::pair(std::abs(kept.axis.strides[wide]), kept.held->index);
            });
            const Index lanes = kVectorBytes / tree_.type.real_bytes;
            for (Index run = 1; placed != rows_end && (run % lanes || run * tree_.type.bytes() < kWrittenRunBytes);)
                run *= placed++->axis.size;
        }
        std::ranges::sort(placed, kept_.end(), {}, [&](const KeptAxis& kept) {
            return std::pair(-lifetimes_[kept.held->index], kept.held->index);
        });

        Axes axes;
        axes.reserve(kept_.size() + summed_.size());
        Index stride = tree_.type.parts;
        for (auto [axis, held] : kept_) {
            held->stride = axis.strides[kResult] = stride;
            stride *= axis.size;
            axes.push_back(axis);
        }
        axes.insert(axes.end(), summed_.begin(), summed_.end());
        return PairProduct(tree_.type, std::move(axes));
    }

    struct KeptAxis {
        Axis axis;
        HeldIndex* held;
    };

    const SlicedTree& tree_;
    TreeProgram& program_;
    std::vector<TreeNode> nodes_;
    std::vector<int> holders_;  // the operands that have each index, and the output
    std::vector<int> lifetimes_;
    std::vector<KeptAxis> kept_;
    Axes summed_;
};

}  // namespace

Index padded_length(Index reals, EntryType type) {
    const Index line = kVectorBytes / type.real_bytes;
    return (reals + line - 1) / line * line;
}

TreeProgram::TreeProgram(const SlicedTree& tree, std::vector<Index> strides)
    : unit(tree.inputs.size()), type(tree.type), strides(std::move(strides)) {
    ProductScheduler(tree, *this).compile();
}

}  // namespace zx::regroup
