// The kernels for any vector width. Each kernels_*.cpp includes this once, under its own compiler flags.
#pragma once

#include "core/parity/kernels.hpp"

namespace zx {
namespace {

template <class Element, int Count>
struct VectorOf {
    typedef Element Type __attribute__((vector_size(sizeof(Element) * Count)));
};

template <int LaneBits>
struct Lanes {
    static constexpr int kCount = 1 << LaneBits;
    using Vector = typename VectorOf<double, kCount>::Type;
    using Mask = typename VectorOf<long long, kCount>::Type;
    struct Block {
        Vector real, imag;
    };

    static Vector larger(Vector peak, const Block& block) {
        const Vector real = Vector(Mask(block.real) & INT64_MAX), imag = Vector(Mask(block.imag) & INT64_MAX);
        const Vector both = real > imag ? real : imag;
        return both > peak ? both : peak;
    }

    static double largest(Vector peak) {
        double result = 0;
        for (int lane = 0; lane < kCount; ++lane) result = peak[lane] > result ? peak[lane] : result;
        return result;
    }

    static Vector permuted(Vector vector, Mask order) {
#if defined(__clang__)
        Vector result;
        for (int lane = 0; lane < kCount; ++lane) result[lane] = vector[order[lane]];
        return result;
#else
        return __builtin_shuffle(vector, order);
#endif
    }
};

inline int odd(std::uint64_t word) { return __builtin_popcountll(word) & 1; }

template <int LaneBits>
struct PassKernel : Lanes<LaneBits> {
    using Base = Lanes<LaneBits>;
    using typename Base::Block, typename Base::Mask, typename Base::Vector;

    // Asks for the next coset a block at a time, so that memory is busy while this one is computed.
    struct Prefetcher {
        const double* table;
        const std::uint64_t *next, *end;
        std::uint64_t base;

        void step() {
            if (next == end) return;
            const double* block = table + (base ^ *next++);
            __builtin_prefetch(block, 0, 2);
            if (LaneBits == 3) __builtin_prefetch(block + 8, 0, 2);
        }
    };

    struct Prepared {
        Block signed_c[2];
        Mask order;
    };

    template <bool Scaled, bool Permute>
    static Block combined(const Block& own, Block other, const Block& c, double a, Mask order) {
        if (Permute) other = {Base::permuted(other.real, order), Base::permuted(other.imag, order)};
        const Vector real = Scaled ? own.real * a : own.real, imag = Scaled ? own.imag * a : own.imag;
        return {real + c.real * other.real - c.imag * other.imag, imag + c.real * other.imag + c.imag * other.real};
    }

    template <bool Scaled, bool Permute>
    static void step(Block* tile, const TileOp op, const Prepared& prepared, double a, int flip, Prefetcher& shared) {
        Prefetcher ahead = shared;
        const Mask order = prepared.order;
        const std::uint32_t half = op.live & ~op.pivot;
        const int far_flip = odd(op.z_blocks & op.x_blocks);
        std::uint32_t at = 0;
        if (op.kind == TileOp::Fold || !op.x_blocks) {
            do {
                const Block& c = prepared.signed_c[flip ^ odd(at & op.z_blocks)];
                tile[at] = combined<Scaled, Permute>(tile[at], tile[at ^ op.x_blocks], c, a, order);
                ahead.step();
            } while ((at = (at - half) & half));
        } else {
            do {
                const int sign = flip ^ odd(at & op.z_blocks);
                const Block near = tile[at], far = tile[at ^ op.x_blocks];
                tile[at] = combined<Scaled, Permute>(near, far, prepared.signed_c[sign], a, order);
                tile[at ^ op.x_blocks] = combined<Scaled, Permute>(far, near, prepared.signed_c[sign ^ far_flip], a, order);
                ahead.step();
            } while ((at = (at - half) & half));
        }
        shared.next = ahead.next;
    }

    static void grow(Block* tile, const TileOp op, const Coefficient c) {
        std::uint32_t at = 0;
        do {
            const Block own = tile[at];
            tile[at | op.pivot] = {own.real * c.c_real - own.imag * c.c_imag, own.imag * c.c_real + own.real * c.c_imag};
            if (c.a != 1) tile[at] = {own.real * c.a, own.imag * c.a};
        } while ((at = (at - op.live) & op.live));
    }

    static double run(const PassView& pass, std::uint64_t base, std::uint64_t count) {
        Block tile[1 << (kTileBits - LaneBits)];
        Prepared prepared[kMostTileOps];
        for (int k = 0; k < pass.op_count; ++k) {
            for (int lane = 0; lane < Base::kCount; ++lane) {
                const double sign = odd(lane & pass.ops[k].z_lanes) ? -1 : 1;
                prepared[k].signed_c[0].real[lane] = sign * pass.coefficients[k].c_real;
                prepared[k].signed_c[0].imag[lane] = sign * pass.coefficients[k].c_imag;
                prepared[k].order[lane] = lane ^ pass.ops[k].x_lanes;
            }
            prepared[k].signed_c[1] = {-prepared[k].signed_c[0].real, -prepared[k].signed_c[0].imag};
        }
        double* const table = pass.table;
        const double scale = pass.scale;
        Vector peak{};
        while (count--) {
            const std::uint64_t next_base = (base - pass.base_mask) & pass.base_mask;
            for (int at = 0; at < pass.load_count; ++at) {
                const Block& block = *reinterpret_cast<const Block*>(table + (base ^ pass.loads[at]));
                tile[at] = {block.real * scale, block.imag * scale};
            }
            Prefetcher ahead{table, pass.loads, pass.loads + (count ? pass.load_count : 0), next_base};
            for (int k = 0; k < pass.op_count; ++k) {
                const TileOp& op = pass.ops[k];
                const double a = pass.coefficients[k].a;
                const int flip = odd(base & op.z_base);
                if (op.kind == TileOp::Grow) grow(tile, op, pass.coefficients[k]);
                else if (a != 1) step<true, true>(tile, op, prepared[k], a, flip, ahead);
                else if (op.x_lanes) step<false, true>(tile, op, prepared[k], a, flip, ahead);
                else step<false, false>(tile, op, prepared[k], a, flip, ahead);
            }
            for (int at = 0; at < pass.store_count; ++at) {
                const Block block = tile[pass.stored_blocks[at]];
                peak = Base::larger(peak, block);
                *reinterpret_cast<Block*>(table + (base ^ pass.stores[at])) = block;
                ahead.step();
            }
            base = next_base;
        }
        return Base::largest(peak);
    }
};

// A panel holds, for each shift, `Panel` entries in blocks of `Run` real parts and then `Run` imaginary parts.
template <int Panel, int Run>
void pack(const PackView& from, double* __restrict packed) {
    std::uint64_t within[Panel];
    for (int row = 0; row < Panel; ++row) within[row] = from.rows[row];
    for (int k = 0; k < from.shift_count; ++k) {
        const Shift shift = from.shifts[k];
        // An odd power of i exchanges the two parts, which is one more address bit.
        const std::uint64_t to_real = shift.x ^ (shift.quarters & 1 ? from.imaginary : 0);
        double real_signs[2][Panel], imag_signs[2][Panel];
        for (int row = 0; row < Panel; ++row) {
            const int quarters = shift.quarters + 2 * odd(shift.z & within[row]);
            real_signs[1][row] = -(real_signs[0][row] = (quarters + 1) & 2 ? -from.scale : from.scale);
            imag_signs[1][row] = -(imag_signs[0][row] = quarters & 2 ? -from.scale : from.scale);
        }
        for (int first = 0; first < from.row_count; first += Panel) {
            const std::uint64_t origin = from.base ^ from.rows[first];
            const int flip = odd(shift.z & origin);
            double* out = packed + 2 * (std::size_t(first) * from.shift_count + k * Panel);
#pragma GCC unroll 16
            for (int row = 0; row < Panel; ++row) {
                const std::uint64_t address = origin ^ to_real ^ within[row];
                out[row / Run * 2 * Run + row % Run] = from.table[address] * real_signs[flip][row];
                out[row / Run * 2 * Run + row % Run + Run] = from.table[address ^ from.imaginary] * imag_signs[flip][row];
            }
        }
    }
}

template <int LaneBits, int BlockBits>
struct ProductKernel : Lanes<LaneBits> {
    using Base = Lanes<LaneBits>;
    using typename Base::Block, typename Base::Vector;
    static constexpr int kBlocks = 1 << BlockBits, kRows = kBlocks << LaneBits;

    template <int Columns>
    static double multiply_panel(const double* rows, int row_count, const double* columns, int depth, double* out,
                                 std::size_t stride, bool accumulate) {
        const Block* left = reinterpret_cast<const Block*>(rows);
        Vector peak{};
        for (int first = 0; first < row_count; first += kRows) {
            Block sums[Columns][kBlocks] = {};
            const auto target = [&](int column) { return reinterpret_cast<Block*>(out + 2 * (column * stride + first)); };
            for (int column = 0; accumulate && column < Columns; ++column)
                for (int line = 0; line < 2 * kRows; line += 8) __builtin_prefetch(out + 2 * (column * stride + first) + line);
            for (int k = 0; k < depth; ++k, left += kBlocks) {
#pragma GCC unroll 4
                for (int column = 0; column < Columns; ++column) {
                    const double real = columns[2 * (k * Columns + column)], imag = columns[2 * (k * Columns + column) + 1];
#pragma GCC unroll 2
                    for (int block = 0; block < kBlocks; ++block) {
                        Block& sum = sums[column][block];
                        sum.real = sum.real + left[block].real * real - left[block].imag * imag;
                        sum.imag = sum.imag + left[block].imag * real + left[block].real * imag;
                    }
                }
            }
#pragma GCC unroll 4
            for (int column = 0; column < Columns; ++column) {
#pragma GCC unroll 2
                for (int block = 0; block < kBlocks; ++block) {
                    Block sum = sums[column][block];
                    if (accumulate) sum.real += target(column)[block].real, sum.imag += target(column)[block].imag;
                    peak = Base::larger(peak, sum);
                    target(column)[block] = sum;
                }
            }
        }
        return Base::largest(peak);
    }

    static double multiply(const double* rows, int row_count, const double* columns, int panel, int depth, double* out,
                           std::size_t stride, bool accumulate) {
        const auto kernel = panel == 4 ? multiply_panel<4> : panel == 2 ? multiply_panel<2> : multiply_panel<1>;
        return kernel(rows, row_count, columns, depth, out, stride, accumulate);
    }

    static void pack_columns(const PackView& from, int panel, double* packed) {
        (panel == 4 ? pack<4, 1> : panel == 2 ? pack<2, 1> : pack<1, 1>)(from, packed);
    }
};

template <int LaneBits, int BlockBits>
constexpr Kernels make_kernels() {
    using Product = ProductKernel<LaneBits, BlockBits>;
    return {LaneBits, LaneBits + BlockBits, 2, PassKernel<LaneBits>::run, pack<Product::kRows, 1 << LaneBits>,
            Product::pack_columns, Product::multiply};
}

}  // namespace
}  // namespace zx
