// The kernels of a product, for any vector width.
#pragma once

#include "cpu/kernels/lanes.hpp"

namespace zx {
namespace {

template <class Part, int LaneBits, int BlockBits>
struct ProductCode : Lanes<Part, LaneBits> {
    using Base = Lanes<Part, LaneBits>;
    using typename Base::SplitBlock, typename Base::Mask, typename Base::Vector;
    static constexpr int kBlocks = 1 << BlockBits, kColumnBits = 2;

    // An odd power of i exchanges the two parts, which is one more address bit.
    static std::uint64_t to_real(const PackView& from, const Shift& shift) {
        return shift.x ^ (shift.quarters & 1 ? from.imaginary : 0);
    }

    static void pack_entries(const PackView& from, std::uint64_t base, void* packed) {
        const Part* const table = static_cast<const Part*>(from.table);
        const int width = 1 << from.panel_bits;
        const Part scales[4] = {Part(from.scale), Part(from.scale), Part(-from.scale), Part(-from.scale)};
        Part* out = static_cast<Part*>(packed);
        for (int first = 0; first < from.row_count; first += width) {
            for (int k = 0; k < from.shift_count; ++k, out += 2 * width) {
                const Shift shift = from.shifts[k];
                for (int at = 0; at < width; ++at) {
                    const std::uint64_t row = base ^ from.rows[first + at], address = row ^ to_real(from, shift);
                    const int quarters = shift.quarters + 2 * odd(shift.z & row);
                    out[at] = table[address] * scales[(quarters + 1) & 3];
                    out[at + width] = table[address ^ from.imaginary] * scales[quarters & 3];
                }
            }
        }
    }

    // The rows of a panel lie in `Sources` blocks. Each is loaded whole, and its share put in the right lanes.
    template <int Sources>
    static void pack_vectors(const PackView& view, std::uint64_t base, void* packed) {
        const PackView from = view;
        const Part* const table = static_cast<const Part*>(from.table);
        constexpr std::uint64_t kInLanes = Base::kCount - 1;
        Mask places, sources;
        for (int lane = 0; lane < Base::kCount; ++lane) {
            places[lane] = from.rows[lane] & kInLanes;
            sources[lane] = from.source_of_lane[lane];
        }
        const auto gathered = [&](std::uint64_t address, Mask order) {
            Vector vector{};
#pragma GCC unroll 16
            for (int source = 0; source < Sources; ++source) {
                const Vector whole = *reinterpret_cast<const Vector*>(table + (address ^ from.sources[source]));
                if (source == 0) vector = Base::picked(whole, order);
                else vector = sources == source ? Base::picked(whole, order) : vector;
            }
            return vector;
        };
        for (int k = 0; k < from.shift_count; ++k) {
            const Shift shift = from.shifts[k];
            const Vector scale = Base::flipped(Vector{} + Part(from.scale), Base::signs(shift.z_lanes));
            const Vector real_scale = (shift.quarters + 1) & 2 ? -scale : scale,
                         imag_scale = shift.quarters & 2 ? -scale : scale;
            SplitBlock* out = static_cast<SplitBlock*>(packed) + k;
            for (int first = 0; first < from.row_count; first += Base::kCount, out += from.shift_count) {
                const std::uint64_t row = base ^ from.rows[first], address = row ^ to_real(from, shift);
                const Mask order = places ^ typename Base::Bits(address & kInLanes),
                           sign = (Mask{} - odd(shift.z & row)) & Base::sign_bits();
                const Vector real = gathered(address & ~kInLanes, order),
                             imag = gathered((address & ~kInLanes) ^ from.imaginary, order);
                out->assign({Base::flipped(real * real_scale, sign), Base::flipped(imag * imag_scale, sign)});
            }
        }
    }

    template <int Sources = Base::kCount>
    static void pack(const PackView& from, std::uint64_t base, void* packed) {
        if constexpr (Sources == 0) pack_entries(from, base, packed);
        else if (from.source_count == Sources) pack_vectors<Sources>(from, base, packed);
        else pack<Sources / 2>(from, base, packed);
    }

    [[gnu::always_inline]] static void ask_for(Ahead& ahead) {
        Base::prefetch(static_cast<const Part*>(ahead.table) + (ahead.base ^ *ahead.next++));
    }

    // One register tile: kBlocks panels of rows, by `Columns` columns of one panel.
    template <int Columns>
    [[gnu::always_inline]] static void tile(const MultiplyView& view, const SplitBlock* left, const Part* right,
                                            SplitBlock* out, Ahead& ahead, Vector& peak) {
        const std::size_t depth = view.depth, width = std::size_t{1} << view.panel_bits,
                          stride = view.row_count >> LaneBits;
        const std::uint64_t* const asked = ahead.end - ahead.next < ahead.each ? ahead.end : ahead.next + ahead.each;
        while (asked - ahead.next > view.depth) ask_for(ahead);
        SplitBlock sums[Columns][kBlocks] = {};
        for (std::size_t k = 0; k < depth; ++k, right += 2 * width) {
            if (ahead.next < asked) ask_for(ahead);
#pragma GCC unroll 4
            for (int column = 0; column < Columns; ++column) {
                const Vector real = right[column] - Vector{}, imag = right[width + column] - Vector{};
#pragma GCC unroll 2
                for (int block = 0; block < kBlocks; ++block) {
                    const SplitBlock& entry = left[block * depth + k];
                    SplitBlock& sum = sums[column][block];
                    sum.real = Base::fused(-entry.imag, imag, Base::fused(entry.real, real, sum.real));
                    sum.imag = Base::fused(entry.real, imag, Base::fused(entry.imag, real, sum.imag));
                }
            }
        }
#pragma GCC unroll 4
        for (int column = 0; column < Columns; ++column) {
#pragma GCC unroll 2
            for (int block = 0; block < kBlocks; ++block) {
                SplitBlock sum = sums[column][block], &target = out[column * stride + block];
                if (view.store == Store::Add) sum = {sum.real + target.real, sum.imag + target.imag};
                peak = Base::larger(peak, sum);
                if (view.store == Store::Stream) {
                    Base::stream(target.real, sum.real);
                    Base::stream(target.imag, sum.imag);
                } else {
                    target.assign(sum);
                }
            }
        }
    }

    template <int Columns>
    static void multiply_tiles(const MultiplyView& given, Ahead& given_ahead, void* peaks) {
        const MultiplyView view = given;
        Ahead ahead = given_ahead;
        Vector peak = *static_cast<Vector*>(peaks);
        const int panels = view.row_count >> LaneBits, within = (1 << view.panel_bits) - 1;
        for (int column = 0; column < view.column_count; column += Columns) {
            const Part* const right =
                static_cast<const Part*>(view.columns) + 2 * (column & ~within) * view.depth + (column & within);
            for (int panel = 0; panel < panels; panel += kBlocks)
                tile<Columns>(view, static_cast<const SplitBlock*>(view.rows) + panel * view.depth, right,
                              static_cast<SplitBlock*>(view.out) + column * panels + panel, ahead, peak);
        }
        given_ahead.next = ahead.next;
        *static_cast<Vector*>(peaks) = peak;
    }

    static void multiply(const MultiplyView& view, Ahead& ahead, void* peaks) {
        if (view.column_count >= 4) multiply_tiles<4>(view, ahead, peaks);
        else if (view.column_count == 2) multiply_tiles<2>(view, ahead, peaks);
        else multiply_tiles<1>(view, ahead, peaks);
    }

    static void add_dots(const void* rows, const void* columns, int depth, double* sums) {
        const SplitBlock *const left = static_cast<const SplitBlock*>(rows), *const right =
                                                                                 static_cast<const SplitBlock*>(
                                                                                     columns);
        SplitBlock straight{}, crossed{};
        for (int k = 0; k < depth; ++k) {
            straight.real = Base::fused(left[k].real, right[k].real, straight.real);
            straight.imag = Base::fused(left[k].imag, right[k].imag, straight.imag);
            crossed.real = Base::fused(left[k].real, right[k].imag, crossed.real);
            crossed.imag = Base::fused(left[k].imag, right[k].real, crossed.imag);
        }
        const Vector real = straight.real - straight.imag, imag = crossed.real + crossed.imag;
        for (int lane = 0; lane < Base::kCount; ++lane) {
            sums[lane] += real[lane];
            sums[Base::kCount + lane] += imag[lane];
        }
    }

    static constexpr ProductKernels kKernels{LaneBits + BlockBits, kColumnBits, pack<>, multiply, add_dots};
};

}  // namespace
}  // namespace zx
