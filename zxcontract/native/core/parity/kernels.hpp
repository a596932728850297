// The inner loops, as plain data and function pointers, with one set for each kind of vector.
//
// A table is stored in blocks of 2^lane_bits real parts followed by as many imaginary parts. Tables of a few
// entries use lane_bits = 0. The address of an entry is linear in its index over GF(2).
#pragma once

#include <cstddef>
#include <cstdint>

namespace zx {

inline constexpr int kTileBits = 11;    // a tile stays in the first-level cache
inline constexpr int kCachedBits = 15;  // and a table of this rank in the second
inline constexpr int kMostTileOps = 32;

// One operation on a tile, which is one coset of the span of a pass's shifts.
struct TileOp {
    enum Kind : std::uint8_t {
        Step,  // t(i) <- a t(i) + c (-1)^{z.i} t(i ^ x)
        Fold,  // the same on one half, and the other half dies
        Grow,  // t(i ^ x) <- c t(i), t(i) <- a t(i)
    };
    Kind kind;
    std::uint8_t x_lanes, z_lanes;
    bool paired;    // whether each listed block also stands for its partner, at offset ^ x_offset
    bool far_flip;  // whether the partner's sign is the opposite
    // Its blocks are a stretch of the pass's list of byte offsets: first those with sign +, then those with -.
    // Listing them leaves the inner loop almost no scalar work.
    std::uint32_t first, middle, last;
    std::uint32_t x_offset;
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
    const std::uint16_t* offsets;
    int op_count;
    const std::uint64_t *loads, *stores;  // each block's address within its coset, before and after
    int load_count;
    std::uint32_t stored_bits;  // those of a block's number that are live at the end
    std::uint64_t base_mask;    // the address bits that number the cosets
    bool prefetch, measure;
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
    // Runs `count` cosets, the first at `base`. Returns the largest part that it stored, or 1 if it did not measure.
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
