// The sweeps for any vector width.
#pragma once

#include "cpu/kernels/lanes.hpp"
#include "cpu/kernels/sweep.hpp"

namespace zx::energy {
namespace {

enum class SweepMode { Turn, Unturn, Measure, Apply };

template <int LaneBits>
struct SweepCode {
    using Base = Lanes<double, LaneBits>;
    using Vector = typename Base::Vector;
    static constexpr unsigned kLanes = Base::kCount;

    static Vector& at(double* tile, std::uint64_t offset) { return *reinterpret_cast<Vector*>(tile + offset); }

    // A vector is Paired if its partner is another one.
    template <SweepMode mode, bool Paired, Exchange exchange>
    static double run(const Sweep& given, const SweepView& shared) {
        // Vector stores may alias anything, so all that the loops read is local.
        const Sweep sweep = given;
        const SweepView view = shared;
        const std::uint64_t x = sweep.x & ~(kLanes - 1), second = sweep.inner_steps[0];
        const typename Base::template Exchanger<exchange> crossed(sweep.x & (kLanes - 1));
        Vector energy{};
        std::uint64_t origin = 0;
        for (unsigned outer = 1, type = view.first_class; outer <= 1u << sweep.outer_bits; ++outer) {
            if (!view.idle[type]) {
                Vector cosine{}, sine{}, sums[2] = {};
                for (unsigned lane = 0; lane < kLanes; ++lane) {
                    if (mode <= SweepMode::Unturn) cosine[lane] = view.cosines[type ^ sweep.lane_classes[lane]];
                    sine[lane] = view.sines[type ^ sweep.lane_classes[lane]];
                }
                if (mode == SweepMode::Unturn) sine = -sine;
                const auto turn = [&](double* tile, std::uint64_t offset, Vector near, Vector far) {
                    at(tile, offset) = cosine * near + sine * far;
                    if (Paired) at(tile, offset ^ x) = crossed(cosine * far - sine * near);
                };
                const auto visit = [&](std::uint64_t offset, Vector& sum, Vector& other_sum) {
                    const Vector near = at(view.state, offset), far = crossed(at(view.state, offset ^ x));
                    if (mode <= SweepMode::Unturn) turn(view.state, offset, near, far);
                    else sum += near * far;
                    if (mode == SweepMode::Unturn) {
                        const Vector co_near = at(view.costate, offset);
                        const Vector co_far = crossed(at(view.costate, offset ^ x));
                        turn(view.costate, offset, co_near, co_far);
                        sum += co_near * far;
                        if (Paired) other_sum -= co_far * near;
                    } else if (mode == SweepMode::Apply) {
                        at(view.costate, offset) += sine * far;
                        if (Paired) at(view.costate, offset ^ x) += crossed(sine * near);
                    }
                };
                std::uint64_t offset = origin;
                if (sweep.inner_bits == 0) visit(offset, sums[0], sums[1]);
                for (unsigned inner = 2; inner <= 1u << sweep.inner_bits; inner += 2) {
                    visit(offset, sums[0], sums[1]);
                    visit(offset ^= second, sums[1], sums[0]);
                    offset ^= sweep.inner_steps[__builtin_ctz(inner)];
                }
                const Vector sum = sums[0] + sums[1];
                if (mode >= SweepMode::Measure) energy += sine * sum;
                for (unsigned lane = 0; mode == SweepMode::Unturn && lane < kLanes; ++lane)
                    view.slopes[type ^ sweep.lane_classes[lane]] += sum[lane];
            }
            origin ^= sweep.outer_steps[__builtin_ctz(outer)];
            type ^= sweep.outer_classes[__builtin_ctz(outer)];
        }
        double total = 0;
        for (unsigned lane = 0; lane < kLanes; ++lane) total += energy[lane];
        return Paired ? 2 * total : total;
    }

    template <bool Back>
    static double run_twice(const Sweep& given, const SweepView& shared) {
        const Sweep sweep = given;
        const SweepView view = shared;
        const std::uint64_t shifts[] = {0, sweep.x, sweep.second_x, sweep.x ^ sweep.second_x};
        // The four pairs among those shifts, in the order of the way forward.
        constexpr int kNear[] = {0, 2, 0, 1}, kFar[] = {1, 3, 2, 3};
        std::uint64_t origin = 0;
        for (unsigned outer = 1, type = view.first_class; outer <= 1u << sweep.outer_bits; ++outer) {
            const auto place = [&](unsigned pair, unsigned lane) {
                return (pair & 2) +
                       ((type ^ sweep.lane_classes[lane] ^ (pair & 1 ? sweep.far_flips : 0)) >> pair / 2 & 1);
            };
            const auto gathered = [&](unsigned pair) {
                Vector vector{};
                for (unsigned lane = 0; lane < kLanes; ++lane) vector[lane] = view.sines[place(pair, lane)];
                return vector;
            };
            const Vector tangents[] = {gathered(0), gathered(1), gathered(2), gathered(3)};
            Vector sums[4] = {};
            const auto turn = [&](Vector* four, int pair) {
                const Vector near = four[kNear[pair]], far = four[kFar[pair]], tangent = tangents[pair];
                four[kNear[pair]] = Back ? near - tangent * far : near + tangent * far;
                four[kFar[pair]] = Back ? far + tangent * near : far - tangent * near;
            };
            std::uint64_t offset = origin;
            for (unsigned inner = 1; inner <= 1u << sweep.inner_bits; ++inner) {
                Vector state[4], costate[4];
#pragma GCC unroll 4
                for (int k = 0; k < 4; ++k) {
                    state[k] = at(view.state, offset ^ shifts[k]);
                    if (Back) costate[k] = at(view.costate, offset ^ shifts[k]);
                }
#pragma GCC unroll 4
                for (int k = 0; k < 4; ++k) {
                    const int pair = Back ? 3 - k : k;
                    if (Back) {
                        sums[pair] += costate[kNear[pair]] * state[kFar[pair]];
                        sums[pair] -= costate[kFar[pair]] * state[kNear[pair]];
                        turn(costate, pair);
                    }
                    turn(state, pair);
                }
#pragma GCC unroll 4
                for (int k = 0; k < 4; ++k) {
                    at(view.state, offset ^ shifts[k]) = state[k];
                    if (Back) at(view.costate, offset ^ shifts[k]) = costate[k];
                }
                offset ^= sweep.inner_steps[__builtin_ctz(inner)];
            }
            for (unsigned pair = 0; Back && pair < 4; ++pair)
                for (unsigned lane = 0; lane < kLanes; ++lane) view.slopes[place(pair, lane)] += sums[pair][lane];
            origin ^= sweep.outer_steps[__builtin_ctz(outer)];
            type ^= sweep.outer_classes[__builtin_ctz(outer)];
        }
        return 0;
    }

    template <SweepMode mode, bool Paired>
    static double exchanging(const Sweep& sweep, const SweepView& view) {
        const Exchange exchange = Base::exchange_for(sweep.x & (kLanes - 1));
        if constexpr (Base::kNearIsCheaper)
            if (exchange == Exchange::Near) return run<mode, Paired, Exchange::Near>(sweep, view);
        if (exchange == Exchange::None) return run<mode, Paired, Exchange::None>(sweep, view);
        return run<mode, Paired, Exchange::Any>(sweep, view);
    }

    template <SweepMode mode>
    static double kernel(const Sweep& sweep, const SweepView& view) {
        return (sweep.x >= kLanes ? exchanging<mode, true> : exchanging<mode, false>)(sweep, view);
    }

    static constexpr SweepKernels all() {
        return {LaneBits,        kernel<SweepMode::Turn>,    kernel<SweepMode::Unturn>, run_twice<false>,
                run_twice<true>, kernel<SweepMode::Measure>, kernel<SweepMode::Apply>};
    }
};

}  // namespace
}  // namespace zx::energy
