// One step of a tree, whose result is kept within the range of its type.
//
// Each tensor is its values times 2^exponent. Raising the values loses nothing, so that is done whenever they have
// drifted low. Lowering them could flush small entries to zero, so that is done only when a product has overflowed,
// which is then made again.
//
// Entries that are far below their tensor's peak can still underflow, and later steps may favour just those. So each
// tensor carries an estimate of the error that underflow has left in it, which grows by the peak of each factor.
#pragma once

#include <cmath>
#include <limits>
#include <optional>
#include <span>

#include "common/arena.hpp"
#include "cpu/einsum/tree_program.hpp"

namespace zx::regroup {

struct ScaledTensor {
    const void* values = nullptr;
    std::int64_t exponent = 0;
    double peak = INFINITY;  // no real or imaginary part is larger, to 20 bits; infinite or NaN if none is known
    bool is_peak_reached = false;
    double log_loss = -INFINITY;  // log2 of the error that underflow may have left in an entry, exponent included
};

template <class Real>
class ScaledStep {
   public:
    ScaledStep(const TreeProgram::PlacedProduct& step, EntryType type, std::array<ScaledTensor, 2> operands, Team& team)
        : step_(step), type_(type), operands_(operands), team_(team) {}

    // The peak of a root is always one that it reaches.
    ScaledTensor run(Real* values) {
        for (const Operand which : {kLeft, kRight}) inherit_loss(which, operands_[which].log_loss);
        take_underflow();
        ScaledTensor made = multiply_in_range(values);
        made.log_loss = log_loss_;
        return made;
    }

   private:
    static constexpr int kRange = std::numeric_limits<Real>::max_exponent, kDrift = kRange / 8;
    static constexpr int kLogOfSmallest = std::numeric_limits<Real>::min_exponent - std::numeric_limits<Real>::digits;
    static constexpr Index kLeastUnmeasured = 2048, kMeasuredShare = 16, kSamples = 256;

    ScaledTensor multiply_in_range(Real* values) {
        const std::span result(values, step_.length);
        const bool is_root = step_.home == TreeProgram::Home::Root;
        const double bound = is_root || step_.length < kLeastUnmeasured ? INFINITY : bound_of_result();
        const bool measure = !(bound < std::numeric_limits<Real>::max());
        ScaledTensor made{values, operands_[kLeft].exponent + operands_[kRight].exponent,
                          step_.product.run(operand(kLeft), operand(kRight), values, measure, team_), true};
        underflowed_ = take_underflow();
        if (!measure) {
            if (has_large_value(result)) {
                add_own_loss(made);
                return {values, made.exponent, bound, false};
            }
            made.peak = peak_among(result);
        }
        if (!std::isfinite(made.peak) || made.peak < power_of_two(-kRange / 2)) repair(values, made);
        add_own_loss(made);
        if (made.peak > 0 && made.peak < power_of_two(-kDrift) && !is_root) {
            const int shift = log_of(made.peak);
            divide(result, shift);
            made = {values, made.exponent + shift, std::ldexp(made.peak, -shift), true};
        }
        return made;
    }

    void add_own_loss(const ScaledTensor& made) {
        if (underflowed_) log_loss_ = std::max<double>(log_loss_, made.exponent + kLogOfSmallest);
    }

    // An error in one operand is multiplied by the other.
    void inherit_loss(Operand which, double log_loss) {
        if (log_loss == -INFINITY) return;
        const Operand other = which == kLeft ? kRight : kLeft;
        const double log_peak = std::log2(double{measured(other).first}) + operands_[other].exponent;
        log_loss_ = std::max({log_loss_, log_loss + log_peak, log_loss + operands_[other].log_loss});
    }

    static Real power_of_two(int exponent) { return std::ldexp(Real{1}, exponent); }
    // As far as its power of two and the inverse are both normal.
    static int log_of(double peak) { return std::clamp(std::ilogb(peak), 2 - kRange, kRange - 2); }

    static bool has_large_value(std::span<const Real> values) {
        const std::size_t step = values.size() / kSamples | 1;
        for (std::size_t at = 0; at < values.size(); at += step)
            if (std::abs(values[at]) >= power_of_two(-kDrift)) return true;
        return false;
    }

    static Real peak_among(std::span<const Real> values) {
        std::int32_t peak = 0;
        for (const Real value : values) peak = std::max(peak, peak_of(value));
        return magnitude_of<Real>(peak);
    }

    const Real* operand(Operand which) const { return static_cast<const Real*>(operands_[which].values); }
    const Axes& axes() const { return dense_axes_ ? *dense_axes_ : step_.product.axes(); }

    Index length_of(Operand which) const {
        Index length = type_.parts;
        for (const Axis& axis : axes()) length *= axis.strides[which] ? axis.size : 1;
        return length;
    }

    // Calls visit(real) for each real of an operand, with the first of the axes running fastest.
    template <class Visit>
    void each_real(Operand which, const Real* values, std::span<const Axis> axes, Visit& visit) const {
        while (!axes.empty() && !axes.back().strides[which]) axes = axes.first(axes.size() - 1);
        if (axes.empty()) {
            for (int part = 0; part < type_.parts; ++part) visit(values[part]);
            return;
        }
        for (Index at = 0; at < axes.back().size; ++at)
            each_real(which, values + at * axes.back().strides[which], axes.first(axes.size() - 1), visit);
    }

    // The largest finite magnitude in an operand, and whether all are finite.
    std::pair<Real, bool> measured(Operand which) const {
        const ScaledTensor& known = operands_[which];
        if (known.is_peak_reached && std::isfinite(known.peak)) return {known.peak, true};
        Real peak = 0;
        bool is_finite = true;
        auto measure = [&](Real value) {
            if (std::isfinite(value)) peak = std::max(peak, std::abs(value));
            else is_finite = false;
        };
        each_real(which, operand(which), axes(), measure);
        return {peak, is_finite};
    }

    // By how much a sum can exceed its largest product. Gauss's trick adds the parts of both factors first.
    double growth() const { return 8 * step_.product.terms() * type_.parts / step_.length; }

    double bound_of_result() const {
        double bound = growth();
        for (const Operand which : {kLeft, kRight}) {
            double peak = operands_[which].peak;
            if (!std::isfinite(peak) && length_of(which) <= step_.length / kMeasuredShare)
                if (const auto [largest, is_finite] = measured(which); is_finite) peak = largest;
            if (!(peak < power_of_two(kRange - 2))) return INFINITY;
            bound *= peak;
        }
        return bound;
    }

    // Makes the product again, if operands that are nearer to 1 would help.
    void repair(Real* result, ScaledTensor& made) {
        std::array<int, 2> logs;
        for (const Operand which : {kLeft, kRight}) {
            const Real peak = measured(which).first;
            if (peak == 0) return;
            logs[which] = log_of(peak);
        }
        const std::array up = {std::min(logs[0], 0), std::min(logs[1], 0)};
        if (std::isfinite(made.peak) && up[0] + up[1] < -2 * kDrift) {
            redo(up, result, made);
            logs = {logs[0] - up[0], logs[1] - up[1]};
        }
        // If it cannot have overflowed, an operand is itself not finite.
        const bool can_overflow = std::max(logs[0], 0) + std::max(logs[1], 0) + std::ilogb(growth()) + 3 >= kRange;
        if (!std::isfinite(made.peak) && can_overflow)
            redo({std::max(logs[0] - kRange / 4, 0), std::max(logs[1] - kRange / 4, 0)}, result, made);
    }

    void redo(std::array<int, 2> shifts, Real* result, ScaledTensor& made) {
        for (const Operand which : {kLeft, kRight}) {
            if (!shifts[which]) continue;
            if (!step_.consumed[which] && !copies_[which]) copy(which);
            divide(std::span(const_cast<Real*>(operand(which)), length_of(which)), shifts[which]);
            made.exponent += shifts[which];
            operands_[which].exponent += shifts[which];
            operands_[which].peak = std::ldexp(operands_[which].peak, -shifts[which]);
            if (take_underflow()) inherit_loss(which, operands_[which].exponent + kLogOfSmallest);
        }
        made.peak = PairProduct(type_, axes()).run(operand(kLeft), operand(kRight), result, true, team_);
        underflowed_ = take_underflow();
    }

    void copy(Operand which) {
        copies_[which] = std::make_unique<Arena>(length_of(which) * sizeof(Real), team_.allocator());
        Real* next = static_cast<Real*>(copies_[which]->data());
        auto append = [&](Real value) { *next++ = value; };
        each_real(which, operand(which), axes(), append);
        operands_[which].values = copies_[which]->data();
        dense_axes_ = Axes(axes());
        Index stride = type_.parts;
        for (Axis& axis : *dense_axes_) {
            if (!axis.strides[which]) continue;
            axis.strides[which] = stride;
            stride *= axis.size;
        }
    }

    static void divide(std::span<Real> values, int shift) {
        const Real scale = power_of_two(-shift);
        for (Real& value : values) value *= scale;
    }

    const TreeProgram::PlacedProduct& step_;
    const EntryType type_;
    std::array<ScaledTensor, 2> operands_;
    Team& team_;
    bool underflowed_ = false;  // in the last making of the product
    double log_loss_ = -INFINITY;
    // An operand that is read again later is rescaled in a dense copy.
    std::array<std::unique_ptr<Arena>, 2> copies_;
    std::optional<Axes> dense_axes_;
};

}  // namespace zx::regroup
