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
struct Tile : Lanes<Part, LaneBits> {
    using Base = Lanes<Part, LaneBits>;
    using typename Base::Block, typename Base::Vector;

    static constexpr bool kReaches = Base::kBytes >= 32;
    static constexpr int kBlockShift = __builtin_ctz(sizeof(Block));
    static constexpr int kBlocks = (2 * sizeof(double) << kTileBits) / sizeof(Block);

    struct Coset {
        char* tile;
        const PassView& pass;
        void* table;
        std::uint32_t signs;
        std::uint64_t base;
        const char *const *ahead, *const *ahead_end;  // the blocks that the sweep at hand should ask for
        Vector peak;
    };

    struct Prepared;
    using Sweep = void (*)(Coset& coset, const TileOp& op, const Prepared& prepared);
    struct Prepared {
        Block signed_c[2];
        Part a;
        std::uint32_t negated_by;
        int variant;  // in a chain
        Sweep sweep;
        const Block* matrix;
    };

    static Block& block_at(char* tile, std::size_t offset) { return *reinterpret_cast<Block*>(tile + offset); }
    static Block& block_at(Part* table, std::uint64_t address) { return *reinterpret_cast<Block*>(table + address); }

    template <Form form>
    [[gnu::always_inline]] static Block combined(Block own, Vector other_real, Vector other_imag, const Block& c,
                                                 Part a) {
        if (form == General) own.real *= a, own.imag *= a;
        if (form != Imaginary) own.real += c.real * other_real, own.imag += c.real * other_imag;
        if (form != Real) own.real -= c.imag * other_imag, own.imag += c.imag * other_real;
        return own;
    }
};

}  // namespace
}  // namespace zx
