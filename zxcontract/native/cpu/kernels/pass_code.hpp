// The kernel of a pass, for any vector width.
//
// For each coset, every op makes one sweep over the tile, which is a dense copy of that coset on the stack. The sweep
// that suits an op's shape and coefficient is chosen once for all the cosets.
#pragma once

#include "cpu/kernels/chain_code.hpp"
#include "cpu/kernels/prefetcher.hpp"

namespace zx {
namespace {

template <class Part, int LaneBits>
struct PassCode : TileCommon<Part, LaneBits> {
    using Base = TileCommon<Part, LaneBits>;
    using Chains = ChainCode<Part, LaneBits>;
    using Base::block_at, Base::kBlocks, Base::kBlockShift, Base::kReaches;
    using typename Base::Coset, typename Base::PreparedOp, typename Base::OpKernel;
    using typename Base::SplitBlock, typename Base::Mask, typename Base::Vector;

    // Vector stores may alias anything, so all that a sweep reads is first copied to one of these, a local.
    template <Reach reach>
    struct TileWalk {
        char* const tile;
        Part* const table;
        const std::uint16_t* const offsets;
        const std::uint64_t* const addresses;
        const char *const *ahead, *const *const ahead_end;
        const std::uint64_t base;
        Vector peak;

        explicit TileWalk(const Coset& coset)
            : tile(coset.tile),
              table(static_cast<Part*>(coset.table)),
              offsets(coset.pass.offsets),
              addresses(reach == FromTable ? coset.pass.loads : coset.pass.stores),
              ahead(coset.ahead),
              ahead_end(coset.ahead_end),
              base(reach == FromTable ? coset.load_base : coset.base),
              peak(coset.peak) {}

        [[gnu::always_inline]] void ask() {
            if (kReaches && ahead < ahead_end) [[unlikely]]
                Base::prefetch(*ahead++);
        }
        std::size_t visit(std::size_t at) {
            ask();
            return offsets[at];
        }
        void finish(Coset& coset) const {
            coset.ahead = ahead;
            if (reach == ToTable) coset.peak = peak;
        }
        std::uint64_t address(std::size_t offset) const {
            return reach == Within ? 0 : base ^ addresses[offset >> kBlockShift];
        }
        SplitBlock read(std::size_t offset, std::uint64_t address) const {
            const SplitBlock& block = reach == FromTable ? block_at(table, address) : block_at(tile, offset);
            return {block.real, block.imag};
        }
        void write(std::size_t offset, std::uint64_t address, const SplitBlock& value) {
            SplitBlock& block = reach == ToTable ? block_at(table, address) : block_at(tile, offset);
            block.assign(value);
            if (reach == ToTable) peak = Base::larger(peak, value);
        }
    };

    template <Form form, Reach reach, bool Paired, Exchange exchange>
    static void step(Coset& coset, const TileOp& op, const PreparedOp& prepared) {
        TileWalk<reach> walk(coset);
        const typename Base::template Exchanger<exchange> turned(op.x_lanes);
        const Part a = prepared.a;
        const std::uint64_t x = op.x_offset;
        const std::uint64_t x_address = reach == FromTable || Paired ? walk.address(x) ^ walk.address(0) : 0;
        const int flip = odd(coset.base & op.z_base) ^ bool(coset.signs & prepared.negated_by);
        std::size_t at = op.first;
#pragma GCC unroll 1
        for (int sign = 0; sign < 2; ++sign) {
            const SplitBlock &signed_c = prepared.signed_c[flip ^ sign],
                             &signed_far_c = prepared.signed_c[flip ^ sign ^ op.far_flip];
            const SplitBlock c{signed_c.real, signed_c.imag}, far_c{signed_far_c.real, signed_far_c.imag};
            for (const std::size_t end = sign ? op.last : op.middle; at < end; ++at) {
                const std::size_t offset = walk.visit(at);
                const std::uint64_t address = walk.address(offset);
                const SplitBlock near = walk.read(offset, address), far = walk.read(offset ^ x, address ^ x_address);
                walk.write(offset, address,
                           Base::template combined<form>(near, turned(far.real), turned(far.imag), c, a));
                if (Paired)
                    walk.write(offset ^ x, address ^ x_address,
                               Base::template combined<form>(far, turned(near.real), turned(near.imag), far_c, a));
            }
        }
        walk.finish(coset);
    }

    template <Reach reach>
    static void grow(Coset& coset, const TileOp& op, const PreparedOp& prepared) {
        TileWalk<reach> walk(coset);
        const SplitBlock c{prepared.signed_c[0].real, prepared.signed_c[0].imag};
        const Part a = prepared.a;
        const std::uint64_t x = op.x_offset;
        for (std::size_t at = op.first, end = op.last; at < end; ++at) {
            const std::size_t offset = walk.visit(at);
            const std::uint64_t address = walk.address(offset);
            const auto [real, imag] = walk.read(offset, address);
            walk.write(offset ^ x, reach == ToTable ? walk.address(offset ^ x) : 0,
                       {real * c.real - imag * c.imag, imag * c.real + real * c.imag});
            walk.write(offset, address, {real * a, imag * a});
        }
        walk.finish(coset);
    }

    // Corners are brought into line lane by lane, so that the matrix acts on whole vectors, and then put back.
    template <Reach reach, int Blocks>
    static void mix(Coset& coset, const TileOp& op, const PreparedOp& prepared) {
        TileWalk<reach> walk(coset);
        const MixShape shape = coset.pass.mixes[op.x_offset];
        const SplitBlock* const matrix = prepared.matrix;
        typename Base::template Exchanger<LaneBits ? Exchange::Any : Exchange::None> exchangers[4];
        for (int m = 1; m < 4; ++m) exchangers[m] = std::decay_t<decltype(exchangers[0])>(shape.corners[m].x_lanes);
        const auto turned = [&](int m, const SplitBlock& block) {
            return m && shape.corners[m].x_lanes ? SplitBlock{exchangers[m](block.real), exchangers[m](block.imag)}
                                                 : block;
        };
        const auto& [low, high] = shape.class_bits;
        const int base_class = odd(coset.base & low.z_base) + 2 * odd(coset.base & high.z_base);
        for (std::size_t at = op.first, end = op.last; at < end; ++at) {
            const std::size_t offset = walk.visit(at);
            const int own_class = base_class ^ (odd(offset & low.z_offset) + 2 * odd(offset & high.z_offset));
            SplitBlock sums[Blocks] = {};
#pragma GCC unroll 4
            for (int from = 0; from < 4; ++from) {
                const std::size_t source = offset ^ shape.corners[from].x_offset;
                const SplitBlock entry = turned(from, walk.read(source, walk.address(source)));
#pragma GCC unroll 4
                for (int to = 0; to < Blocks; ++to) {
                    const SplitBlock& c = matrix[4 * (own_class ^ shape.corners[to].class_change) + (from ^ to)];
                    sums[to].real = Base::fused(-c.imag, entry.imag, Base::fused(c.real, entry.real, sums[to].real));
                    sums[to].imag = Base::fused(c.imag, entry.real, Base::fused(c.real, entry.imag, sums[to].imag));
                }
            }
#pragma GCC unroll 4
            for (int to = 0; to < Blocks; ++to) {
                const std::size_t target = offset ^ shape.corners[to].x_offset;
                walk.write(target, walk.address(target), turned(to, sums[to]));
                if (to) walk.ask();
            }
        }
        walk.finish(coset);
    }

    // Row c of the result is for a block whose first lane has class c, and its columns are in the corners' order.
    static void spread_matrix(const MixShape& shape, const Coefficient& c, SplitBlock* matrix) {
        const Mask low = Base::signs(shape.class_bits[0].z_lanes), high = Base::signs(shape.class_bits[1].z_lanes);
        for (int at = 0; at < 16; ++at) {
            const auto spread = [&](int part) {
                const auto of = [&](int change) {
                    return Vector{} +
                           Part(c.a * c.matrix[2 * (4 * (at / 4 ^ change) + shape.corners[at % 4].s) + part]);
                };
                return high < 0 ? (low < 0 ? of(3) : of(2)) : (low < 0 ? of(1) : of(0));
            };
            matrix[at].assign({spread(0), spread(1)});
        }
    }

    template <Reach reach, bool Paired, Exchange exchange>
    static OpKernel step_of(Form form) {
        if (form == Real) return step<Real, reach, Paired, exchange>;
        return form == Imaginary ? step<Imaginary, reach, Paired, exchange> : step<General, reach, Paired, exchange>;
    }

    template <Reach reach, bool Paired>
    static OpKernel step_for(const TileOp& op, Form form) {
        const Exchange exchange = Base::exchange_for(op.x_lanes);
        if constexpr (Base::kNearIsCheaper)
            if (exchange == Exchange::Near) return step_of<reach, Paired, Exchange::Near>(form);
        if constexpr (LaneBits > 0)
            if (exchange == Exchange::Any) return step_of<reach, Paired, Exchange::Any>(form);
        return step_of<reach, Paired, Exchange::None>(form);
    }

    template <Reach reach>
    static OpKernel sweep_for(const PassView& pass, const TileOp& op, Form form) {
        if (op.kind == TileOp::Mix) {
            const int blocks = pass.mixes[op.x_offset].blocks;
            if constexpr (LaneBits > 0)
                if (blocks < 4) return blocks == 2 ? mix<reach, 2> : mix<reach, 1>;
            return mix<reach, 4>;
        }
        if (op.kind == TileOp::Grow) return grow<reach>;
        return op.paired ? step_for<reach, true>(op, form) : step_for<reach, false>(op, form);
    }

    static Form form_of(const Coefficient& c) {
        if (c.a != 1) return General;
        if (c.c_imag == 0) return Real;
        return c.c_real == 0 ? Imaginary : General;
    }

    static OpKernel sweep_at(const PassView& pass, int k, Form form) {
        if constexpr (kReaches) {
            if (k == 0) return sweep_for<FromTable>(pass, pass.ops[k], form);
            if (k == pass.op_count - 1) return sweep_for<ToTable>(pass, pass.ops[k], form);
        }
        return sweep_for<Within>(pass, pass.ops[k], form);
    }

    static void prepare(const PassView& pass, int k, PreparedOp& prepared) {
        const TileOp& op = pass.ops[k];
        Coefficient c = pass.coefficients[k];
        prepared.negated_by = c.negated_by;
        if (op.quarters & 1) c = {c.a, -c.c_imag, c.c_real, c.flipped_lanes};
        const Mask signs = Base::signs(op.z_lanes) ^ Base::listed_signs(c.flipped_lanes);
        const Vector real = Base::flipped(Vector{} + Part(c.c_real), signs),
                     imag = Base::flipped(Vector{} + Part(c.c_imag), signs);
        prepared.signed_c[op.quarters >> 1].assign({real, imag});
        prepared.signed_c[1 - (op.quarters >> 1)].assign({-real, -imag});
        prepared.a = Part(c.a);
        const Form form = form_of(c);
        prepared.variant = Chains::variant_of(op, form);
        prepared.sweep = sweep_at(pass, k, form);
    }

    static std::uint64_t first_loaded(const PassView& pass, std::uint64_t base) {
        std::size_t number = 0;
        for (int k = 0; k < pass.load_parity_count; ++k) number |= std::size_t(odd(base & pass.load_parities[k])) << k;
        return base ^ pass.loads[number];
    }

    static void load(const Coset& coset) {
        TileWalk<FromTable> walk(coset);
        for (std::size_t offset = 0, end = coset.pass.load_count * sizeof(SplitBlock); offset < end;
             offset += sizeof(SplitBlock))
            walk.write(offset, 0, walk.read(offset, walk.address(offset)));
    }

    static void store(Coset& coset) {
        TileWalk<ToTable> walk(coset);
        const std::size_t live = std::size_t{coset.pass.stored_bits} << kBlockShift;
        std::size_t offset = 0;
        do {
            walk.ask();
            walk.write(offset, walk.address(offset), walk.read(offset, 0));
        } while ((offset = (offset - live) & live));
        walk.finish(coset);
    }

    static double run(const PassView& pass, std::uint64_t base, std::uint64_t count) {
        [[maybe_unused]] const FlushToZero<Part> flush;
        alignas(kLineBytes) SplitBlock tile[kBlocks];
        PreparedOp prepared[kMostTileOps];
        CosetPrefetcher<Part, LaneBits> prefetcher(pass);
        const bool writes = kReaches && pass.op_count > 1;
        SplitBlock matrices[kMostTileOps][16], (*matrix)[16] = matrices;
        for (int k = 0; k < pass.op_count; ++k) {
            const TileOp& op = pass.ops[k];
            prepare(pass, k, prepared[k]);
            if (op.kind != TileOp::Mix) continue;
            spread_matrix(pass.mixes[op.x_offset], pass.coefficients[k], *matrix);
            prepared[k].matrix = *matrix++;
        }
        // Only a few requests can be under way at once, so each op makes its share.
        const int sweeps = writes ? pass.op_count : pass.op_count + 1;
        const std::size_t asks = prefetcher.count, share = asks ? asks / sweeps + 1 : 0;
        Coset coset{reinterpret_cast<char*>(tile), pass, nullptr, 0, base, base, nullptr, nullptr, Vector{}};
        for (std::size_t at = 0; at < pass.set.count; ++at) {
            coset.table = pass.set.tables[at];
            coset.signs = pass.set.signs[at];
            coset.base = base;
            for (std::uint64_t left = count; left--; coset.base = (coset.base - pass.base_mask) & pass.base_mask) {
                coset.load_base = first_loaded(pass, coset.base);
                prefetcher.aim(coset.table, coset.base, left);
                if (!kReaches) load(coset);
                coset.ahead = prefetcher.blocks;
                for (int k = 0, next; k < pass.op_count; k = next) {
                    const int chained = pass.ops[k].link.length;
                    next = k + (chained ? chained : 1);
                    coset.ahead_end = prefetcher.blocks + (next * share < asks ? next * share : asks);
                    if (!chained) prepared[k].sweep(coset, pass.ops[k], prepared[k]);
                    else if constexpr (Chains::kChainBits > 0) Chains::chain(coset, k, prepared);
                }
                coset.ahead_end = prefetcher.blocks + asks;
                if (!writes) store(coset);
                while (coset.ahead < coset.ahead_end) Base::prefetch(*coset.ahead++);
            }
        }
        return Base::largest(coset.peak);
    }
};

}  // namespace
}  // namespace zx
