// The kernels of a measurement, for any vector width: weighing the two halves of a table, and keeping one.
#pragma once

#include "cpu/kernels/lanes.hpp"

namespace zx {
namespace {

template <class Part, int LaneBits>
struct HalvesCode : Lanes<Part, LaneBits> {
    using Base = Lanes<Part, LaneBits>;
    using typename Base::SplitBlock, typename Base::Mask, typename Base::Vector;
    static constexpr std::uint64_t kSummedPairs = 64;  // in the table's own precision, before going on in double

    // The block of a pair whose lane 0 is even, or the lower one if both are.
    static std::uint64_t even_block(const Halves& halves, std::uint64_t pair) {
        const std::uint64_t low = pair + (pair & -halves.pivot);
        return low | (halves.pivot & -std::uint64_t(odd(low & halves.blocks)));
    }

    static void weigh(const Halves& shared, const void* table, std::uint64_t first, std::uint64_t last,
                      double* weights) {
        const Halves halves = shared;
        const SplitBlock* const blocks = static_cast<const SplitBlock*>(table);
        const Mask odd_lanes = Base::signs(halves.lanes) < 0;
        weights[0] = weights[1] = 0;
        for (std::uint64_t pair = first; pair < last;) {
            SplitBlock own{}, other{};
            const std::uint64_t end = last - pair > kSummedPairs ? pair + kSummedPairs : last;
            for (; pair < end; ++pair) {
                const std::uint64_t at = even_block(halves, pair);
                add_squares(own, blocks[at]);
                add_squares(other, blocks[at ^ halves.pivot]);
            }
            Vector mine = own.real + own.imag, theirs = other.real + other.imag;
            if (!halves.blocks) {
                mine += theirs;
                theirs = Vector{};
            }
            weights[0] += total(odd_lanes ? theirs : mine);
            weights[1] += total(odd_lanes ? mine : theirs);
        }
    }

    static void keep(const Halves& shared, const void* table, std::uint64_t first, std::uint64_t last, bool is_odd,
                     double factor, void* half) {
        const Halves halves = shared;
        const SplitBlock* const blocks = static_cast<const SplitBlock*>(table);
        SplitBlock* const kept = static_cast<SplitBlock*>(half);
        const Part scale = Part(factor);
        const Mask odd_lanes = Base::signs(halves.lanes) < 0;
        if (halves.blocks) {
            const std::uint64_t side = is_odd ? halves.pivot : 0, across = halves.lanes ? halves.pivot : 0;
            for (std::uint64_t pair = first; pair < last; ++pair) {
                const std::uint64_t at = even_block(halves, pair) ^ side;
                const SplitBlock &own = blocks[at], &other = blocks[at ^ across];
                const Vector real = odd_lanes ? other.real : own.real, imag = odd_lanes ? other.imag : own.imag;
                kept[pair].assign({real * scale, imag * scale});
            }
        } else if constexpr (LaneBits > 0) {
            const unsigned pivot = 1u << (31 - __builtin_clz(halves.lanes));
            const typename Base::template Exchanger<Exchange::Any> turned(pivot);
            const Mask wanted = is_odd ? odd_lanes : ~odd_lanes, upper = Base::signs(pivot) < 0;
            const auto packed = [&](Vector low, Vector high) {
                return (wanted ? (upper ? high : low) : turned(upper ? low : high)) * scale;
            };
            for (std::uint64_t pair = first; pair < last; ++pair) {
                const SplitBlock &low = blocks[pair], &high = blocks[pair + halves.pivot];
                const Vector real = packed(low.real, high.real), imag = packed(low.imag, high.imag);
                kept[pair].assign({real, imag});
            }
        }
    }

    static void add_squares(SplitBlock& sums, const SplitBlock& block) {
        sums.real = Base::fused(block.real, block.real, sums.real);
        sums.imag = Base::fused(block.imag, block.imag, sums.imag);
    }

    static double total(Vector vector) {
        double sums[2] = {};
        for (int lane = 0; lane < Base::kCount; ++lane) sums[lane & 1] += vector[lane];
        return sums[0] + sums[1];
    }

    static constexpr HalvesKernels kKernels{weigh, keep};
};

}  // namespace
}  // namespace zx
