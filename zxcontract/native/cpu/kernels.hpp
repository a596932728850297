// The inner loops, as plain data and function pointers, with one set for each kind of vector and each precision.
//
// Layout. A table is an array of parts, which are doubles or floats. It is stored in blocks of 2^lane_bits real parts
// followed by as many imaginary parts, so a block is two vectors. Tables of a few entries use lane_bits = 0. An
// address counts parts, and the address of an entry is linear in its index over GF(2).
//
// The files that implement this are built with their own instruction sets, so it uses no library templates.
#pragma once

#include <cstddef>
#include <cstdint>

namespace zx {

enum class Precision { Double = 0, Single = 1 };

// Sizes that suit the caches are given for doubles. Twice as many floats fit, which is one more bit.
constexpr int spare_bits(Precision precision) { return precision == Precision::Single ? 1 : 0; }
constexpr std::size_t part_bytes(Precision precision) { return sizeof(double) >> spare_bits(precision); }

inline constexpr int kPassTileBits = 11;  // 32 KiB: a tile stays in the first-level cache
inline constexpr int kCachedBits = 15;    // 512 KiB: a table of this rank stays in the second
inline constexpr int kMostLaneBits = 4;   // floats in AVX-512
inline constexpr int kMostTileOps = 32;   // bounds a pass's stack arrays, and its growth between two rescalings

constexpr bool is_prefetched(int rank, Precision precision) { return rank > kCachedBits + spare_bits(precision); }

// A chain is consecutive steps whose shifts span so few blocks that registers hold them from the first to the last.
// A step alone is bound by the first-level cache, and in a chain by its arithmetic, which is two or three times faster.
inline constexpr int kMostChainBits = 3;
// Of the blocks in registers, for vectors of so many bytes. They take half of the registers.
constexpr int chain_bits(std::size_t vector_bytes) { return vector_bytes == 64 ? 3 : vector_bytes == 32 ? 2 : 0; }

// A step's part in a chain. Offsets are in bytes, within the tile.
struct ChainLink {
    std::uint8_t length = 0;  // of the chain, in its first step; 0 if there is none
    std::uint8_t x = 0;       // on the number of a held block
    std::uint8_t signs = 0;   // bit j is the sign of held block j, against block 0
    std::uint16_t z_offset = 0;
    std::uint16_t others = 0;  // the bits that number the sets of held blocks
    std::uint16_t directions[kMostChainBits] = {};
};

// One operation on a tile, which is one coset of the span of a pass's shifts.
struct TileOp {
    enum Kind : std::uint8_t {
        Step,  // t(i) <- a t(i) + c i^quarters (-1)^{z.i} t(i ^ x)
        Fold,  // the same on one half, and the other half dies
        Grow,  // t(i ^ x) <- c t(i), t(i) <- a t(i)
        Mix,   // t(i) <- a sum over s of matrix[class(i)][s] t(i ^ x_s); x_offset numbers its MixShape
    };
    Kind kind;
    std::uint8_t quarters, x_lanes, z_lanes;
    bool paired;    // whether each listed block also stands for its partner, at offset ^ x_offset
    bool far_flip;  // whether the partner's sign is the opposite
    // Its blocks are a stretch of the pass's list of byte offsets: first those with sign +, then those with -.
    // Listing them leaves the inner loop almost no scalar work.
    std::uint32_t first, middle, last;
    std::uint32_t x_offset;
    std::uint64_t z_base;  // over the address of the coset
    ChainLink link = {};
};

// A Mix acts on the four entries i ^ x_s, for x_s in 0, x1, x2, x1 ^ x2. The class of i is z1.i + 2 z2.i.
struct MixShape {
    struct Corner {
        std::uint32_t x_offset;
        std::uint8_t x_lanes, s, class_change;
    };
    struct ClassBit {
        std::uint64_t z_base;
        std::uint32_t z_offset, z_lanes;
    };
    // The first `blocks` corners lie in different blocks, and the others in other lanes of those.
    Corner corners[4];
    ClassBit class_bits[2];
    int blocks;
};

// An op is cheapest when a is exactly 1 and one part of c is exactly 0.
struct Coefficient {
    double a, c_real, c_imag;
    std::uint32_t flipped_lanes = 0;  // these lanes take -c, for tables that hold one shot in each
    const double* matrix = nullptr;   // of a Mix: 4 by 4 entries, each a real and an imaginary part
    std::uint32_t negated_by = 0;     // a step takes -c on each table whose signs have one of these bits
};

// Tables of one shape, which take the same pass. Setting a pass up costs as much as running it on a small one.
struct TableSet {
    void* const* tables;
    const std::uint32_t* signs;
    std::size_t count;
};

struct PassView {
    TableSet set;
    const TileOp* ops;
    const MixShape* mixes;
    const Coefficient* coefficients;
    const std::uint16_t* offsets;
    int op_count;
    const std::uint64_t *loads, *stores;  // each block's address within its coset, before and after
    int load_count;
    // The tile's first block is the one whose number has, as bit k, the parity of the coset's base with mask k.
    const std::uint64_t* load_parities;
    int load_parity_count;
    const std::uint64_t* fetches;  // the same blocks as the loads, with the directions in ascending order
    std::uint32_t stored_bits;     // those of a block's number that are live at the end
    std::uint64_t base_mask;       // the address bits that number the cosets
    bool prefetch;
};

// Runs `count` cosets of each table, the first at `base`. Returns the largest part that it stored.
using PassKernel = double (*)(const PassView& pass, std::uint64_t base, std::uint64_t count);

// A Pauli on addresses: the entry for a row is i^quarters (-1)^{z.row} t(row ^ x).
struct Shift {
    std::uint64_t x, z;
    int quarters;
    unsigned z_lanes;  // z over the number of a row within its panel
};

// Packing gathers rows into panels. A panel has, for each shift, the real parts of 2^panel_bits rows and then their
// imaginary parts. So a panel as wide as a vector is an array of blocks.
struct PackView {
    const void* table;
    std::uint64_t imaginary;  // the address bit that picks the imaginary part
    double scale;
    const std::uint64_t* rows;  // addresses, linear in the row's number
    int row_count, panel_bits;
    const Shift* shifts;
    int shift_count;
    // The blocks that hold the first panel's rows. With none, entries are gathered one by one.
    int source_count;
    std::uint64_t sources[1 << kMostLaneBits];
    std::uint8_t source_of_lane[1 << kMostLaneBits];
};

enum class Store {
    Set,
    Add,
    Stream,  // sets, past the caches, which saves reading the old contents; a fence must follow
};

// out[column][row] = sum over the depth. The rows are in panels as wide as a vector, and fill the register tile.
struct MultiplyView {
    const void *rows, *columns;
    void* out;
    int row_count, column_count, panel_bits, depth;
    Store store;
};

// Blocks to fetch meanwhile, at base ^ *next and so on: `each` of them during one register tile.
struct Ahead {
    const void* table = nullptr;
    std::uint64_t base = 0;
    const std::uint64_t *next = nullptr, *end = nullptr;
    int each = 0;
};

// The caller flushes denormals, since these calls can be shorter than changing that mode.
struct ProductKernels {
    int row_bits, column_bits;  // of the register tile
    void (*pack)(const PackView& from, std::uint64_t base, void* packed);
    // Raises `peaks`, one vector of parts, to the largest that it stores.
    void (*multiply)(const MultiplyView& view, Ahead& ahead, void* peaks);
    // Adds the products of two panels, lane by lane, to one block of doubles.
    void (*add_dots)(const void* rows, const void* columns, int depth, double* sums);
};

// A table's halves, by the parity of its index with a mask. Its blocks are taken in pairs that differ in the pivot.
//
// A half is stored without the highest bit of the mask. If that is a lane's, the table's top bit takes its place.
struct Halves {
    std::uint64_t blocks;  // the mask on a block's number
    std::uint32_t lanes;   // and on a lane's
    std::uint64_t pivot;   // the highest bit of `blocks`, or of all blocks' numbers if that is 0
};

// Each works on the pairs from `first` to `last`. A half may be written over its own table, in one call.
struct HalvesKernels {
    void (*weigh)(const Halves& halves, const void* table, std::uint64_t first, std::uint64_t last, double* weights);
    void (*keep)(const Halves& halves, const void* table, std::uint64_t first, std::uint64_t last, bool odd,
                 double factor, void* half);
};

struct Kernels {
    Precision precision;
    int lane_bits;
    PassKernel vector_pass, scalar_pass;
    const ProductKernels* products;
    const HalvesKernels *vector_halves, *scalar_halves;
};

// Those of chosen_kernel_set(). It reads the environment, so ask once and keep the answer.
const Kernels& chosen_kernels(Precision precision);

}  // namespace zx
