// Chains of steps, run on blocks that stay in registers: see ChainLink in kernels.hpp.
#pragma once

#include "cpu/kernels/tile.hpp"

namespace zx {
namespace {

template <class Part, int LaneBits>
struct ChainCode : TileCommon<Part, LaneBits> {
    using Base = TileCommon<Part, LaneBits>;
    using Base::block_at, Base::kBlockShift;
    using typename Base::SplitBlock, typename Base::Coset, typename Base::PreparedOp, typename Base::Vector;

    static constexpr int kChainBits = chain_bits(Base::kBytes), kHeld = 1 << kChainBits;
    static int variant_of(const TileOp& op, Form form) {
        return (2 * form + bool(op.x_lanes)) << kMostChainBits | op.link.x;
    }

    // For each pattern of signs, where each block's coefficient lies. Shifting the bits out would outnumber the FMAs.
    struct SignOffsets {
        std::uint8_t offsets[1 << kHeld][kHeld];

        constexpr SignOffsets() : offsets() {
            for (int signs = 0; signs < 1 << kHeld; ++signs)
                for (int at = 0; at < kHeld; ++at) offsets[signs][at] = (signs >> at & 1) * sizeof(SplitBlock);
        }
    };
    static const SplitBlock& chosen(const PreparedOp& prepared, std::uint8_t offset) {
        return *reinterpret_cast<const SplitBlock*>(reinterpret_cast<const char*>(prepared.signed_c) + offset);
    }

    template <int Variant>
    [[gnu::always_inline]] static void link(SplitBlock (&held)[kHeld], const TileOp& op, const PreparedOp& prepared,
                                            const std::uint8_t* signs) {
        constexpr int x = Variant % (1 << kMostChainBits), shape = Variant >> kMostChainBits;
        if constexpr (x >= kHeld) {
            __builtin_unreachable();
        } else {
            const typename Base::template Exchanger<shape % 2 ? Exchange::Any : Exchange::None> turned(op.x_lanes);
#pragma GCC unroll 8
            for (int own = 0; own < kHeld; ++own) {
                if (own > (own ^ x)) continue;
                const SplitBlock near = held[own], far = held[own ^ x];
                const SplitBlock &c = chosen(prepared, signs[own]), &far_c = chosen(prepared, signs[own ^ x]);
                held[own] =
                    Base::template combined<Form(shape / 2)>(near, turned(far.real), turned(far.imag), c, prepared.a);
                if (x)
                    held[own ^ x] = Base::template combined<Form(shape / 2)>(far, turned(near.real), turned(near.imag),
                                                                             far_c, prepared.a);
            }
        }
    }

    // Where the held blocks lie, in the tile or in the table. Addresses are linear, so each is the first's, flipped.
    struct HeldPlaces {
        char* origin;
        const std::uint64_t* addresses;  // or none for the tile
        std::uint64_t base, flips[kHeld];

        HeldPlaces(const Coset& coset, const ChainLink& link, const std::uint64_t* addresses, std::uint64_t first)
            : origin(addresses ? static_cast<char*>(coset.table) : coset.tile), addresses(addresses), base(0) {
            flips[0] = 0;
#pragma GCC unroll 8
            for (int at = 1; at < kHeld; ++at)
                flips[at] = flips[at & (at - 1)] ^ of(link.directions[__builtin_ctz(at)]);
            if (addresses) base = first * sizeof(Part);
        }
        std::uint64_t of(std::size_t offset) const {
            return addresses ? base ^ addresses[offset >> kBlockShift] * sizeof(Part) : offset;
        }
    };

    // Runs the chain that starts with op `first`.
    static void chain(Coset& coset, int first, const PreparedOp* prepared) {
        static constexpr SignOffsets kChoices;
        const PassView& pass = coset.pass;
        const TileOp* const ops = pass.ops;
        const int end = first + ops[first].link.length;
        const bool last = end == pass.op_count;
        const HeldPlaces from(coset, ops[first].link, first ? nullptr : pass.loads, coset.load_base),
            to(coset, ops[first].link, last ? pass.stores : nullptr, coset.base);
        std::uint32_t negated = 0;
        for (int k = first; k < end; ++k)
            negated |= std::uint32_t(odd(coset.base & ops[k].z_base) ^ bool(coset.signs & prepared[k].negated_by)) << k;
        const std::size_t others = ops[first].link.others;
        const char *const *ahead = coset.ahead, *const *const ahead_end = coset.ahead_end;
        const int asks = kHeld / pass.op_count + 1;  // with each step, which comes to the chain's share
        std::size_t offset = 0;
        do {
            SplitBlock held[kHeld];
            const std::uint64_t source = from.of(offset), target = to.of(offset);
#pragma GCC unroll 8
            for (int at = 0; at < kHeld; ++at) {
                const SplitBlock& block = block_at(from.origin, source ^ from.flips[at]);
                held[at].assign(block);
            }
            for (int k = first; k < end; ++k) {
                const TileOp& op = ops[k];
                if (__builtin_expect(ahead < ahead_end, 0))
                    for (int left = asks; ahead < ahead_end && left--;) Base::prefetch(*ahead++);
                const unsigned flip = odd((offset & op.link.z_offset) | (negated >> k & 1));
                const std::uint8_t* const signs = kChoices.offsets[(op.link.signs ^ -flip) & ((1 << kHeld) - 1)];
                // clang-format off
                // Only a switch keeps the blocks in registers.
#define ZX_LINK(variant)                             \
    case variant:                                    \
        link<variant>(held, op, prepared[k], signs); \
        break;
#define ZX_LINKS(v) \
    ZX_LINK(v) ZX_LINK(v + 1) ZX_LINK(v + 2) ZX_LINK(v + 3) ZX_LINK(v + 4) ZX_LINK(v + 5) ZX_LINK(v + 6) ZX_LINK(v + 7)
                switch (prepared[k].variant) {
                    ZX_LINKS(0) ZX_LINKS(8) ZX_LINKS(16) ZX_LINKS(24) ZX_LINKS(32) ZX_LINKS(40)
                    default: __builtin_unreachable();
                }
#undef ZX_LINKS
#undef ZX_LINK
                // clang-format on
            }
#pragma GCC unroll 8
            for (int at = 0; at < kHeld; ++at) {
                block_at(to.origin, target ^ to.flips[at]).assign(held[at]);
            }
            if (last) {
                Vector peak = coset.peak;
#pragma GCC unroll 8
                for (int at = 0; at < kHeld; ++at) peak = Base::larger(peak, held[at]);
                coset.peak = peak;
            }
        } while ((offset = (offset - others) & others));
        coset.ahead = ahead;
    }
};

}  // namespace
}  // namespace zx
