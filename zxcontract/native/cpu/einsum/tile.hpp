// The vector code that works on one cache-sized block. Offsets count reals, and complex entries are interleaved.
//
// Both operands are packed into panels of real planes, so that one real kernel serves every type:
//   rows     [batch][panel][plane][sum][kPanelVectors vectors]
//   columns  [batch][panel][plane][sum][kPanelColumns]
#pragma once

#include <cstdint>

namespace zx::regroup {

using Index = std::int64_t;

// Twelve sums, three vectors of rows and one entry of a column fill AVX2's sixteen registers.
inline constexpr int kPanelVectors = 3, kPanelColumns = 4;

enum class Arithmetic {
    Real,
    FourProducts,   // rows have the planes re, im; columns have im, re, -im
    ThreeProducts,  // both have re, im, re + im: Gauss's trick, which saves a quarter of the multiplications
};

// One value of the batch and summed indices: where it is in the operand, and in the first plane of the first panel.
struct Layer {
    Index source, target;
};

struct Packing {
    const Index* lines;  // each row's or column's offset, with the last repeated to fill a vector or a panel
    Index line_count;
    bool dense;  // the rows of each whole vector are neighbours in memory
    const Layer* layers;
    Index layer_count;
    Index layers_a_sweep;  // so many layers are taken through all the lines before the next ones
    Index depth;           // the number of summed values
};

struct ResultBlock {
    const Index *rows, *columns;  // offsets in the result
    Index row_count, column_count, depth;
    bool dense;    // as in Packing
    bool add;      // to what the result holds
    bool measure;  // whether `multiply` must return the peak
};

template <class Real>
struct TileCode {
    int lanes;
    void (*pack_rows)(Arithmetic, const Packing&, const Real* operand, Real* panels);
    void (*pack_columns)(Arithmetic, const Packing&, const Real* operand, Real* panels);
    // One batch. The peak is the leading 32 bits of the largest magnitude written, in which NaN ranks highest.
    std::int32_t (*multiply)(Arithmetic, const ResultBlock&, const Real* rows, const Real* columns, Real* result);
};

struct TileCodes {
    TileCode<float> singles;
    TileCode<double> doubles;
};

}  // namespace zx::regroup
