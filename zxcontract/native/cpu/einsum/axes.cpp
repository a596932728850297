#include "cpu/einsum/axes.hpp"

#include <algorithm>
#include <cstdlib>

namespace zx::regroup {
namespace {

constexpr Index kTableEntries = 512;  // enough to spread the divisions that find a corner

bool continues(const Axis& inner, const Axis& outer) {
    for (int operand = 0; operand < 3; ++operand)
        if (outer.strides[operand] != inner.strides[operand] * inner.size) return false;
    return true;
}

}  // namespace

Group::Group(const Axes& axes) {
    for (const Axis& axis : axes) {
        size_ *= axis.size;
        if (!axes_.empty() && continues(axes_.back(), axis)) axes_.back().size *= axis.size;
        else axes_.push_back(axis);
    }
    while (whole_ < axes_.size() && axes_[whole_].size <= kTableEntries / period_) period_ *= axes_[whole_++].size;
    listed_ = whole_ < axes_.size() ? kTableEntries / period_ * period_ : period_;
    table_.resize(3 * listed_);
    for (int operand = 0; operand < 3; ++operand) {
        Index* const table = &table_[operand * listed_];
        Index filled = 1;
        for (auto axis = axes_.begin(); filled < listed_; ++axis) {
            const Index period = filled, end = std::min(listed_, period * std::min(axis->size, listed_));
            for (; filled < end; ++filled) table[filled] = table[filled - period] + axis->strides[operand];
        }
    }
}

void Group::list(Index start, Index count, const std::array<Index*, 3>& offsets) const {
    for (Index done = 0; done < count;) {
        std::array<Index, 3> corner = {};
        Index first = start + done, available = listed_;
        if (whole_ < axes_.size()) {
            Index rest = first / period_;
            first %= period_;
            available = std::min(listed_, (axes_[whole_].size - rest % axes_[whole_].size) * period_);
            for (auto axis = axes_.begin() + whole_; rest; rest /= axis->size, ++axis)
                for (int operand = 0; operand < 3; ++operand)
                    corner[operand] += rest % axis->size * axis->strides[operand];
        }
        const Index run = std::min(count - done, available - first);
        for (int operand = 0; operand < 3; ++operand) {
            if (!offsets[operand]) continue;
            const Index* __restrict const from = &table_[operand * listed_ + first];
            Index* __restrict const to = offsets[operand] + done;
            for (Index at = 0, base = corner[operand]; at < run; ++at) to[at] = base + from[at];
        }
        done += run;
    }
}

Index Group::reach(Operand operand, Index distance) const {
    Index below = 1, values = 1;
    for (const Axis& axis : axes_) {
        const Index stride = std::abs(axis.strides[operand]);
        if (stride && stride < distance) values = below * std::min(axis.size, (distance + stride - 1) / stride);
        below *= axis.size;
    }
    return values;
}

bool Group::dense(Operand operand, int parts, int lanes) const {
    Index run = 1;
    for (const Axis& axis : axes_) {
        if (axis.strides[operand] != run * parts) return run % lanes == 0;
        run *= axis.size;
    }
    return true;
}

}  // namespace zx::regroup
