#include "cpu/einsum/pair_product.hpp"

#include <cmath>

namespace zx::regroup {
namespace {

constexpr double kListedStepCycles = 60, kListedTermCycles = 3, kTiledStepCycles = 1000;

}  // namespace

PairProduct::PairProduct(EntryType type, Axes axes) : type_(type), axes_(std::move(axes)) {
    for (const Axis& axis : axes_) terms_ *= axis.size;
    if (terms_ > kMostListedTerms) {
        tiling_ = std::make_shared<const Tiling>(choose_tiling({type, axes_, false}));
        return;
    }
    entries_ = sums_ = {{0, 0}};
    for (const Axis& axis : axes_) {
        OffsetPairs& offsets = axis.strides[kResult] ? entries_ : sums_;
        const std::size_t period = offsets.size();
        offsets.resize(period * axis.size);
        for (std::size_t at = period; at < offsets.size(); ++at)
            for (const Operand operand : {kLeft, kRight})
                offsets[at][operand] = offsets[at - period][operand] + axis.strides[operand];
    }
}

double PairProduct::cycles() const {
    return tiling_ ? kTiledStepCycles + tiling_->cycles() : kListedStepCycles + kListedTermCycles * terms_;
}

std::size_t PairProduct::bytes() const {
    return sizeof(*this) + axes_.size() * sizeof(Axis) + (entries_.size() + sums_.size()) * 2 * sizeof(Index) +
           (tiling_ ? tiling_->bytes() : 0);
}

std::size_t PairProduct::working_bytes() const {
    if (!tiling_ || tiling_->splits == 1) return 0;
    return tiling_->result_size * (tiling_->splits * type_.bytes() + type_.parts * sizeof(double));
}

template <class Real>
Real PairProduct::run(const Real* left, const Real* right, Real* result, bool measure, Team& team) const {
    if (tiling_) return multiply(*tiling_, left, right, result, measure, team);
    return type_.parts == 1 ? run_listed<Real, 1>(left, right, result) : run_listed<Real, 2>(left, right, result);
}

template <class Real, int Parts>
Real PairProduct::run_listed(const Real* left, const Real* right, Real* result) const {
    std::int32_t peak = 0;
    for (const auto [left_entry, right_entry] : entries_) {
        Real sum[Parts] = {};
        for (const auto [left_term, right_term] : sums_) {
            const Real *const x = left + left_entry + left_term, *const y = right + right_entry + right_term;
            if constexpr (Parts == 1) {
                sum[0] += x[0] * y[0];
            } else {
                sum[0] += x[0] * y[0] - x[1] * y[1];
                sum[1] += x[0] * y[1] + x[1] * y[0];
            }
        }
        for (const Real part : sum) {
            *result++ = part;
            peak = std::max(peak, peak_of(part));
        }
    }
    return magnitude_of<Real>(peak);
}

template float PairProduct::run(const float*, const float*, float*, bool, Team&) const;
template double PairProduct::run(const double*, const double*, double*, bool, Team&) const;

}  // namespace zx::regroup
