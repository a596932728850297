// The inner loops, as plain data and function pointers, with one set for each kind of vector.
//
// A table is stored in blocks of 2^lane_bits real parts followed by as many imaginary parts. Tables of a few
// entries use lane_bits = 0. The address of an entry is linear in its index over GF(2).
#pragma once

#include <cstddef>
#include <cstdint>

namespace zx {

inline constexpr int kTileBits = 11;  // a tile stays in the first-level cache
inline constexpr int kMostTileOps = 32;

// One operation on a tile, which is one coset of the span of a pass's shifts. Masks are over the tile's blocks.
struct TileOp {
    enum Kind : std::uint8_t {
        Step,  // t(i) <- a t(i) + c (-1)^{z.i} t(i ^ x)
        Fold,  // the same with a = 1, only where `pivot` is clear; the other half dies
        Grow,  // t(i | pivot) <- c t(i), t(i) <- a t(i)
    };
    Kind kind;
    std::uint8_t x_lanes, z_lanes;
    std::uint32_t live, pivot, x_blocks, z_blocks;
    std::uint64_t z_base;  // over the address of the coset
};

struct Coefficient {
    double a, c_real, c_imag;
};

struct PassView {
    double* table;
    double scale;
    const TileOp* ops;
    const Coefficient* coefficients;
    int op_count;
    const std::uint64_t *loads, *stores;  // addresses within a coset
    const std::uint32_t* stored_blocks;
    int load_count, store_count;
    std::uint64_t base_mask;  // the address bits that number the cosets
};

// A Pauli on addresses: the entry for a row is i^quarters (-1)^{z.row} t(row ^ x).
struct Shift {
    std::uint64_t x, z;
    int quarters;
};

struct PackView {
    const double* table;
    std::uint64_t imaginary;  // the address bit that picks the imaginary part
    double scale;
    const std::uint64_t* rows;
    std::uint64_t base;
    int row_count;
    const Shift* shifts;
    int shift_count;
};

struct Kernels {
    int lane_bits;
    int row_bits, column_bits;  // of the register tile of a product
    // Runs `count` cosets, the first at `base`. Returns the largest part that it stored.
    double (*pass)(const PassView& pass, std::uint64_t base, std::uint64_t count);
    // Gather into panels of 2^row_bits rows, or of `panel` columns.
    void (*pack_rows)(const PackView& from, double* packed);
    void (*pack_columns)(const PackView& from, int panel, double* packed);
    // out[column * stride + row] (+)= sum over depth, for one panel of columns. Returns the largest part stored.
    double (*multiply)(const double* rows, int row_count, const double* columns, int panel, int depth, double* out,
                       std::size_t stride, bool accumulate);
};

extern const Kernels scalar_kernels, portable_kernels, avx2_kernels, avx512_kernels;

}  // namespace zx
