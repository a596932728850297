// From the labelled axes of two operands to the axes of their product.
#pragma once

#include <algorithm>
#include <span>

#include "cpu/einsum/tiling.hpp"

namespace zx::regroup {

inline constexpr std::size_t kMaxAxes = 64;  // NumPy's limit for one array

// Each step returns false if the labels do not fit together.
class LabelledAxes {
   public:
    explicit LabelledAxes(EntryType type) : contraction_{type, {}, true} { contraction_.axes.reserve(16); }

    // The result's axes come first, in its order.
    bool keep(Index label) {
        if (find(label) < kept_ || kept_ == kMaxAxes) return false;
        append(label, {0, {0, 0, 1}});
        ++kept_;
        return true;
    }

    // An axis of size 1 broadcasts. A label that an operand repeats is a diagonal, whose strides add up.
    bool add(Operand operand, Index label, Index size, Index stride) {
        const std::size_t at = find(label);
        if (size < 1 || at == labels_.size()) return false;
        if (at == contraction_.axes.size()) append(label, {0, {}});
        Axis& axis = contraction_.axes[at];
        Index& own = sizes_[at][operand];
        if ((own && own != size) || (size > 1 && axis.size > 1 && size != axis.size)) return false;
        own = size;
        axis.size = std::max(axis.size, size);
        if (size > 1) axis.strides[operand] += stride;
        return true;
    }

    // The first kept axis runs fastest, instead of whichever is cheapest.
    void fix_result() {
        contraction_.free_result = false;
        Index stride = contraction_.type.parts;
        for (Axis& axis : std::span(contraction_.axes).first(kept_)) {
            axis.strides[kResult] = stride;
            stride *= axis.size;
        }
    }

    bool has_every_kept_axis() const {
        return std::ranges::none_of(kept(), [](const Axis& axis) { return axis.size == 0; });
    }

    // Such an axis is cheaper to sum before the product than in it.
    bool sums_an_axis_of_one_operand() const {
        for (std::size_t at = kept_; at < contraction_.axes.size(); ++at)
            if (contraction_.axes[at].size > 1 && sizes_[at][kLeft] != sizes_[at][kRight]) return true;
        return false;
    }

    std::span<const Axis> kept() const { return std::span(contraction_.axes).first(kept_); }
    const Contraction& contraction() const { return contraction_; }

   private:
    std::size_t find(Index label) const {
        return std::find(labels_.begin(), labels_.begin() + contraction_.axes.size(), label) - labels_.begin();
    }

    void append(Index label, const Axis& axis) {
        labels_[contraction_.axes.size()] = label;
        sizes_[contraction_.axes.size()] = {};
        contraction_.axes.push_back(axis);
    }

    Contraction contraction_;
    std::size_t kept_ = 0;
    std::array<Index, 2 * kMaxAxes> labels_;
    std::array<std::array<Index, 2>, 2 * kMaxAxes> sizes_;  // in each operand, or 0
};

}  // namespace zx::regroup
