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

    static Mask numbered() {
        Mask lanes;
        for (int lane = 0; lane < kCount; ++lane) lanes[lane] = lane;
        return lanes;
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

    // Most coefficients are real or imaginary, and most steps leave their own entry unscaled.
    enum Form { Real, Imaginary, General, Scaled };
    // The first op can read the table itself and the last can write it, which saves copying the tile.
    enum Reach { Within, FromTable, ToTable };
    static constexpr int kBlockShift = LaneBits + 4, kBlocks = 1 << (kTileBits - LaneBits);
    // Only AVX-512 permutes doubles by a variable order in one instruction, so the others get a sweep for each order.
    static constexpr bool kFixedLanes = LaneBits < 3;

    struct Coset {
        char* tile;
        const PassView& pass;
        std::uint64_t base;
        const double* const* ahead;  // lines to ask for: one for each listed block, in ops that prefetch
    };

    struct Prepared;
    using Sweep = void (*)(const Coset& coset, const TileOp& op, const Prepared& prepared);
    struct Prepared {
        Block signed_c[2];
        double a;
        Sweep sweep;
    };

    static Block& block_at(char* tile, std::size_t offset) { return *reinterpret_cast<Block*>(tile + offset); }
    static Block& block_at(double* table, std::uint64_t address) { return *reinterpret_cast<Block*>(table + address); }

    template <Form form>
    static void store_sum(Block& out, Vector real, Vector imag, Vector other_real, Vector other_imag, const Block c,
                          double a) {
        if (form == Scaled) real *= a, imag *= a;
        if (form != Imaginary) real += c.real * other_real, imag += c.real * other_imag;
        if (form != Real) real -= c.imag * other_imag, imag += c.imag * other_real;
        out.real = real, out.imag = imag;
    }

    // Vector stores may alias anything, so all that a sweep reads is first copied to one of these, a local.
    template <Reach reach, bool Prefetch>
    struct Walk {
        char* const tile;
        double* const table;
        const std::uint16_t* const offsets;
        const std::uint64_t* const addresses;
        const double* const* const ahead;
        const std::uint64_t base;

        explicit Walk(const Coset& coset)
            : tile(coset.tile),
              table(coset.pass.table),
              offsets(coset.pass.offsets),
              addresses(reach == FromTable ? coset.pass.loads : coset.pass.stores),
              ahead(coset.ahead),
              base(coset.base) {}

        std::size_t visit(std::size_t at) const {
            if (Prefetch) __builtin_prefetch(ahead[at], 0, 2);
            return offsets[at];
        }
        std::uint64_t address(std::size_t offset) const {
            return reach == Within ? 0 : base ^ addresses[offset >> kBlockShift];
        }
        Block& block(Reach when, std::size_t offset, std::uint64_t address) const {
            return reach == when ? block_at(table, address) : block_at(tile, offset);
        }
    };

    template <Form form, Reach reach, bool Paired, bool Prefetch, int XLanes>
    static void step(const Coset& coset, const TileOp& op, const Prepared& prepared) {
        const Walk<reach, Prefetch> walk(coset);
        const Mask order = Base::numbered() ^ (kFixedLanes ? XLanes : op.x_lanes);
        const double a = prepared.a;
        const std::uint64_t x = op.x_offset;
        const std::uint64_t x_address = reach == FromTable || Paired ? walk.address(x) ^ walk.base : 0;
        const auto turned = [&](Vector vector) { return Base::permuted(vector, order); };
        const int flip = odd(walk.base & op.z_base);
        std::size_t at = op.first;
        for (int sign = 0; sign < 2; ++sign) {
            const Block c = prepared.signed_c[flip ^ sign], far_c = prepared.signed_c[flip ^ sign ^ op.far_flip];
            for (const std::size_t end = sign ? op.last : op.middle; at < end; ++at) {
                const std::size_t offset = walk.visit(at);
                const std::uint64_t address = walk.address(offset);
                const auto near = [&](Reach when) -> Block& { return walk.block(when, offset, address); };
                const auto far = [&](Reach when) -> Block& {
                    return walk.block(when, offset ^ x, address ^ x_address);
                };
                const Vector near_real = near(FromTable).real, near_imag = near(FromTable).imag;
                const Vector far_real = far(FromTable).real, far_imag = far(FromTable).imag;
                store_sum<form>(near(ToTable), near_real, near_imag, turned(far_real), turned(far_imag), c, a);
                if (Paired)
                    store_sum<form>(far(ToTable), far_real, far_imag, turned(near_real), turned(near_imag), far_c, a);
            }
        }
    }

    template <Reach reach, bool Prefetch>
    static void grow(const Coset& coset, const TileOp& op, const Prepared& prepared) {
        const Walk<reach, Prefetch> walk(coset);
        const Block c = prepared.signed_c[0];
        const double a = prepared.a;
        const std::uint64_t x = op.x_offset;
        const auto block = [&](Reach when, std::size_t offset) -> Block& {
            return walk.block(when, offset, reach == when ? walk.address(offset) : 0);
        };
        for (std::size_t at = op.first, end = op.last; at < end; ++at) {
            const std::size_t offset = walk.visit(at);
            const Vector real = block(FromTable, offset).real, imag = block(FromTable, offset).imag;
            Block &own = block(ToTable, offset), &fresh = block(ToTable, offset ^ x);
            fresh.real = real * c.real - imag * c.imag, fresh.imag = imag * c.real + real * c.imag;
            own.real = real * a, own.imag = imag * a;
        }
    }

    template <Reach reach, bool Paired, bool Prefetch, int XLanes = 0>
    static Sweep step_for(const TileOp& op, const Coefficient& c) {
        if constexpr (kFixedLanes && XLanes + 1 < Base::kCount)
            if (op.x_lanes != XLanes) return step_for<reach, Paired, Prefetch, XLanes + 1>(op, c);
        if (c.a != 1) return step<Scaled, reach, Paired, Prefetch, XLanes>;
        if (c.c_imag == 0) return step<Real, reach, Paired, Prefetch, XLanes>;
        if (c.c_real == 0) return step<Imaginary, reach, Paired, Prefetch, XLanes>;
        return step<General, reach, Paired, Prefetch, XLanes>;
    }

    template <Reach reach, bool Prefetch>
    static Sweep sweep_within(const TileOp& op, const Coefficient& c) {
        if (op.kind == TileOp::Grow) return grow<reach, Prefetch>;
        return op.paired ? step_for<reach, true, Prefetch>(op, c) : step_for<reach, false, Prefetch>(op, c);
    }

    template <bool Prefetch>
    static Sweep sweep_for(const TileOp& op, const Coefficient& c, Reach reach) {
        if (reach == Within) return sweep_within<Within, Prefetch>(op, c);
        return reach == FromTable ? sweep_within<FromTable, Prefetch>(op, c) : sweep_within<ToTable, Prefetch>(op, c);
    }

    static void prepare(const TileOp& op, const Coefficient& c, Prepared& prepared) {
        Mask signs = Base::numbered() & op.z_lanes;
        signs = (signs ^ signs >> 1 ^ signs >> 2) << 63;
        prepared.signed_c[0] = {Vector(Mask(Vector{} + c.c_real) ^ signs), Vector(Mask(Vector{} + c.c_imag) ^ signs)};
        prepared.signed_c[1] = {-prepared.signed_c[0].real, -prepared.signed_c[0].imag};
        prepared.a = c.a;
    }

    static void load(const Coset& coset) {
        double* const table = coset.pass.table;
        Block* const tile = reinterpret_cast<Block*>(coset.tile);
        const std::uint64_t base = coset.base, *const loads = coset.pass.loads;
        const double scale = coset.pass.scale;
        for (int at = 0, count = coset.pass.load_count; at < count; ++at) {
            const Block& block = block_at(table, base ^ loads[at]);
            tile[at].real = block.real * scale, tile[at].imag = block.imag * scale;
        }
    }

    static Vector store(const Coset& coset, Vector peak) {
        double* const table = coset.pass.table;
        const Block* const tile = reinterpret_cast<Block*>(coset.tile);
        const std::uint64_t base = coset.base, *const stores = coset.pass.stores;
        const std::uint32_t live = coset.pass.stored_bits;
        std::uint32_t at = 0;
        do {
            const Block block{tile[at].real, tile[at].imag};
            peak = Base::larger(peak, block);
            Block& out = block_at(table, base ^ stores[at]);
            out.real = block.real, out.imag = block.imag;
        } while ((at = (at - live) & live));
        return peak;
    }

    // Consecutive cosets fill regions of memory together. While one such group is computed, the next is asked for
    // region by region, which memory serves better than scattered runs.
    class Prefetcher {
       public:
        std::uint32_t count = 0;
        const double* lines[(2 << (kTileBits - 2)) + kBlocks];

        explicit Prefetcher(const PassView& pass)
            : pass_(pass), group_mask_(pass.base_mask & kWithinRegion), group_bits_(__builtin_popcountll(group_mask_)) {
            const std::size_t regions = pass.prefetch && LaneBits ? pass.load_count << LaneBits >> kRegionBits : 0;
            if (!regions) return;
            // Only a few requests can be under way at once, so they are spread over all the ops by repeating some.
            stretch_ = pass.ops[pass.op_count - 1].last / regions / 8 * 8;
            stretch_ = stretch_ < kRegionLines       ? kRegionLines
                       : stretch_ > 2 * kRegionLines ? 2 * kRegionLines
                                                     : stretch_;
            count = regions * stretch_;
            for (std::size_t at = 0; at < stretch_; ++at) within_[at] = at * kRegionLines / stretch_ * 8;
            for (int at = 0; at < kBlocks; ++at) lines[count + at] = pass.table;
        }

        void aim(std::uint64_t base, std::uint64_t cosets_left) {
            const std::uint64_t next_group = ((base | group_mask_) - pass_.base_mask) & pass_.base_mask;
            const std::uint64_t target = cosets_left >> group_bits_ ? next_group : base;
            for (std::size_t at = 0; at < count; at += stretch_, ++turn_) {
                const std::uint64_t load =
                    pass_.loads[turn_ << (kRegionBits - LaneBits - group_bits_) & (pass_.load_count - 1)];
                const double* region = pass_.table + ((target ^ load) & ~kWithinRegion);
                for (std::size_t slot = 0, end = stretch_; slot < end; ++slot)
                    lines[at + slot] = region + within_[slot];
            }
        }

       private:
        static constexpr std::size_t kRegionBits = 8, kRegionLines = 1 << (kRegionBits - 2);
        static constexpr std::uint64_t kWithinRegion = (2 << kRegionBits) - 1;
        const PassView& pass_;
        const std::uint64_t group_mask_;
        const int group_bits_;
        std::size_t stretch_ = 0, within_[2 * kRegionLines];
        std::uint32_t turn_ = 0;
    };

    static double run(const PassView& pass, std::uint64_t base, std::uint64_t count) {
        Block tile[kBlocks];
        Prepared prepared[kMostTileOps];
        Prefetcher prefetcher(pass);
        const bool reads = LaneBits && pass.scale == 1, writes = LaneBits && !pass.measure && pass.op_count > reads;
        for (int k = 0; k < pass.op_count; ++k) {
            const TileOp& op = pass.ops[k];
            const Coefficient& c = pass.coefficients[k];
            const Reach reach = reads && k == 0 ? FromTable : writes && k == pass.op_count - 1 ? ToTable : Within;
            prepare(op, c, prepared[k]);
            if constexpr (LaneBits == 0) prepared[k].sweep = sweep_within<Within, false>(op, c);
            else
                prepared[k].sweep =
                    op.first < prefetcher.count ? sweep_for<true>(op, c, reach) : sweep_for<false>(op, c, reach);
        }
        Vector peak{};
        for (; count--; base = (base - pass.base_mask) & pass.base_mask) {
            const Coset coset{reinterpret_cast<char*>(tile), pass, base, prefetcher.lines};
            prefetcher.aim(base, count);
            if (!reads) load(coset);
            for (int k = 0; k < pass.op_count; ++k) prepared[k].sweep(coset, pass.ops[k], prepared[k]);
            if (!writes) peak = store(coset, peak);
        }
        return pass.measure ? Base::largest(peak) : 1;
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
                out[row / Run * 2 * Run + row % Run + Run] =
                    from.table[address ^ from.imaginary] * imag_signs[flip][row];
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
            const auto target = [&](int column) {
                return reinterpret_cast<Block*>(out + 2 * (column * stride + first));
            };
            for (int column = 0; accumulate && column < Columns; ++column)
                for (int line = 0; line < 2 * kRows; line += 8)
                    __builtin_prefetch(out + 2 * (column * stride + first) + line);
            for (int k = 0; k < depth; ++k, left += kBlocks) {
#pragma GCC unroll 4
                for (int column = 0; column < Columns; ++column) {
                    const double real = columns[2 * (k * Columns + column)],
                                 imag = columns[2 * (k * Columns + column) + 1];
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
    return {LaneBits,
            LaneBits + BlockBits,
            2,
            PassKernel<LaneBits>::run,
            pack<Product::kRows, 1 << LaneBits>,
            Product::pack_columns,
            Product::multiply};
}

}  // namespace
}  // namespace zx
