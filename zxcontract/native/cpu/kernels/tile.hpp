// What the sweeps and the chains of a pass share: the coset at hand, and each op with its coefficient in vectors.
#pragma once

#include "cpu/kernels/lanes.hpp"

namespace zx {
namespace {

// Most coefficients are real or imaginary, and most steps leave their own entry unscaled.
enum Form { Real, Imaginary, General };
// The first op can read the table itself and the last can write it, which saves copying the tile. That triples
// the code, so the narrow fallbacks go without.
enum Reach { Within, FromTable, ToTable };

template <class Part, int LaneBits>
struct TileCommon : Lanes<Part, LaneBits> {
    using Base = Lanes<Part, LaneBits>;
    using typename Base::SplitBlock, typename Base::Vector;

    static constexpr bool kReaches = Base::kBytes >= 32;
    static constexpr int kBlockShift = __builtin_ctz(sizeof(SplitBlock));
    static constexpr int kBlocks = (2 * sizeof(double) << kPassTileBits) / sizeof(SplitBlock);

    struct Coset {
        char* tile;
        const PassView& pass;
        void* table;
        std::uint32_t signs;
        std::uint64_t base, load_base;                // the addresses that the stores and the loads start from
        const char *const *ahead, *const *ahead_end;  // the blocks that the sweep at hand should ask for
        Vector peak;
    };

    struct PreparedOp;
    using OpKernel = void (*)(Coset& coset, const TileOp& op, const PreparedOp& prepared);
    struct PreparedOp {
        SplitBlock signed_c[2];
        Part a;
        std::uint32_t negated_by;
        int variant;  // in a chain
        OpKernel sweep;
        const SplitBlock* matrix;
    };

    static SplitBlock& block_at(char* tile, std::size_t offset) {
        return *reinterpret_cast<SplitBlock*>(tile + offset);
    }
    static SplitBlock& block_at(Part* table, std::uint64_t address) {
        return *reinterpret_cast<SplitBlock*>(table + address);
    }

    template <Form form>
    [[gnu::always_inline]] static SplitBlock combined(SplitBlock own, Vector other_real, Vector other_imag,
                                                      const SplitBlock& c, Part a) {
        if (form == General) own = {own.real * a, own.imag * a};
        if (form != Imaginary) own = {own.real + c.real * other_real, own.imag + c.real * other_imag};
        if (form != Real) own = {own.real - c.imag * other_imag, own.imag + c.imag * other_real};
        return own;
    }
};

}  // namespace
}  // namespace zx
