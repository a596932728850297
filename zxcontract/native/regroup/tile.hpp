// The vector code that works on one cache-sized tile. Complex numbers are interleaved doubles throughout.
#pragma once

#include <cstdint>

namespace zx::regroup {

inline constexpr int kMaxTileBits = 14;

// A copy of 2^bits entries, in groups of four. Offsets count doubles.
// After group g, both sides move by their jump[number of trailing ones of g].
struct Copy {
    struct Side {
        std::int64_t first = 0, second = 0;  // the strides inside a group
        std::int64_t jump[kMaxTileBits] = {};
    };
    int bits = 0;
    Side from, to;
};

// The sizes of a batched matrix product, in bits. The packed layouts, slowest first, are
//   left [batch][row block][sum][row], right [batch][column block][sum][column],
//   result [batch][column block][row block][column][row].
// With no rows it is a sum of entrywise products: left and right are [sum][batch], of four entries or more.
struct Shape {
    int batch = 0, rows = 0, columns = 0, sum = 0;
};

struct TileCode {
    int row_bits, column_bits;  // the largest block that fits in registers
    void (*copy)(const Copy&, const double* from, double* to, double scale);
    // `rows` is 0, or at least 2.
    void (*multiply)(const Shape&, const double* left, const double* right, double* result, bool add);
    // The largest magnitude among `count` doubles, as its bits, so that NaN ranks above everything.
    std::int64_t (*largest)(const double* values, std::int64_t count);
};

extern const TileCode kPortableTiles, kAvx2Tiles, kAvx512Tiles;

}  // namespace zx::regroup
