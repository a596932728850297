// The body of TileCode, compiled once for each instruction set. Define ZX_LANE_BITS first: a vector holds
// 2^ZX_LANE_BITS complex numbers.
#pragma once

#include "regroup/tile.hpp"

namespace zx::regroup {
namespace {

using Count = std::int64_t;
constexpr Count kLanes = 1 << ZX_LANE_BITS, kDoubles = 2 * kLanes;
constexpr int kRowBits = ZX_LANE_BITS + 1;
constexpr int kColumnBits = ZX_LANE_BITS == 2 ? 2 : 1;  // only AVX-512 has the registers for four columns

using One = double __attribute__((vector_size(16)));
using Vector = double __attribute__((vector_size(16 * kLanes)));
using Integers = std::int64_t __attribute__((vector_size(16 * kLanes)));

#if ZX_LANE_BITS == 0
#define ZX_EACH_LANE(a, b) a, b
#elif ZX_LANE_BITS == 1
#define ZX_EACH_LANE(a, b) a, b, a + 2, b + 2
#else
#define ZX_EACH_LANE(a, b) a, b, a + 2, b + 2, a + 4, b + 4, a + 6, b + 6
#endif

template <class T>
T load(const double* from) {
    T value;
    __builtin_memcpy(&value, from, sizeof value);
    return value;
}

template <class T>
void store(double* to, T value) {
    __builtin_memcpy(to, &value, sizeof value);
}

// Products with real and with imaginary parts are summed apart, which keeps shuffles out of the inner loop.
Vector join(Vector by_real, Vector by_imaginary) {
    Vector signs;
    for (int part = 0; part < kDoubles; ++part) signs[part] = part % 2 ? 1.0 : -1.0;
    return by_real + signs * __builtin_shufflevector(by_imaginary, by_imaginary, ZX_EACH_LANE(1, 0));
}

void copy(const Copy& plan, const double* from, double* to, double scale) {
    const Count from1 = plan.from.first, from2 = plan.from.second, to1 = plan.to.first, to2 = plan.to.second;
    const auto each_group = [&](auto move) {
        const Count groups = plan.bits > 2 ? Count{1} << (plan.bits - 2) : 1;
        for (Count done = 1; done <= groups; ++done) {
            move();
            const int carry = __builtin_ctzll(done);
            from += plan.from.jump[carry];
            to += plan.to.jump[carry];
        }
    };
    if (from1 == 2 && to1 == 2 && from2 == 4 && to2 == 4) {
        each_group([&] {
            for (Count at = 0; at < 8; at += kDoubles) store(to + at, load<Vector>(from + at) * scale);
        });
    } else {
        each_group([&] {
            const One a = load<One>(from), b = load<One>(from + from1);
            const One c = load<One>(from + from2), d = load<One>(from + from1 + from2);
            store(to, a * scale);
            store(to + to1, b * scale);
            store(to + to2, c * scale);
            store(to + to1 + to2, d * scale);
        });
    }
}

template <int Height, int Columns>
void multiply_matrices(const Shape& shape, const double* left, const double* right, double* result, bool add) {
    const Count depth = Count{1} << shape.sum;
    const Count row_blocks = (Count{1} << shape.rows) / (Height * kLanes);
    const Count column_blocks = (Count{1} << shape.columns) / Columns;
    for (Count batch = 0; batch < Count{1} << shape.batch; ++batch) {
        for (Count column_block = 0; column_block < column_blocks; ++column_block) {
            const double* rows = left + (batch << (shape.rows + shape.sum + 1));
            for (Count row_block = 0; row_block < row_blocks; ++row_block) {
                Vector by_real[Columns][Height] = {}, by_imaginary[Columns][Height] = {};
                const double* columns = right;
                Count remaining = depth;
                do {
#pragma GCC unroll 4
                    for (int column = 0; column < Columns; ++column) {
#pragma GCC unroll 2
                        for (int row = 0; row < Height; ++row) {
                            const Vector entries = load<Vector>(rows + row * kDoubles);
                            by_real[column][row] += entries * columns[2 * column];
                            by_imaginary[column][row] += entries * columns[2 * column + 1];
                        }
                    }
                    rows += Height * kDoubles;
                    columns += 2 * Columns;
                } while (--remaining);
#pragma GCC unroll 4
                for (int column = 0; column < Columns; ++column) {
#pragma GCC unroll 2
                    for (int row = 0; row < Height; ++row, result += kDoubles) {
                        const Vector sum = join(by_real[column][row], by_imaginary[column][row]);
                        store(result, add ? load<Vector>(result) + sum : sum);
                    }
                }
            }
            right += 2 * Columns * depth;
        }
    }
}

void multiply_entries(const Shape& shape, const double* left, const double* right, double* result, bool add) {
    const Count width = Count{2} << shape.batch, total = width << shape.sum;
    const Count stride = width > kDoubles ? width : kDoubles;
    for (Count start = 0; start < stride; start += kDoubles) {
        Vector by_real = {}, by_imaginary = {};
        for (Count at = start; at < total; at += stride) {
            const Vector a = load<Vector>(left + at), b = load<Vector>(right + at);
            by_real += a * __builtin_shufflevector(b, b, ZX_EACH_LANE(0, 0));
            by_imaginary += a * __builtin_shufflevector(b, b, ZX_EACH_LANE(1, 1));
        }
        const Vector sum = join(by_real, by_imaginary);
        if (width >= kDoubles) {
            store(result + start, add ? load<Vector>(result + start) + sum : sum);
        } else {
            // The batch is narrower than a vector, so the other lanes hold further terms of the same sums.
            for (Count part = 0; part < kDoubles; ++part)
                result[part % width] = sum[part] + (add || part >= width ? result[part % width] : 0.0);
        }
    }
}

template <int Height>
void multiply_rows(const Shape& shape, const double* left, const double* right, double* result, bool add) {
    if (shape.columns == 0) multiply_matrices<Height, 1>(shape, left, right, result, add);
    else if (shape.columns == 1) multiply_matrices<Height, 2>(shape, left, right, result, add);
    else multiply_matrices<Height, 1 << kColumnBits>(shape, left, right, result, add);
}

void multiply(const Shape& shape, const double* left, const double* right, double* result, bool add) {
    if (shape.rows == 0) multiply_entries(shape, left, right, result, add);
    else if (shape.rows < kRowBits) multiply_rows<1>(shape, left, right, result, add);
    else multiply_rows<2>(shape, left, right, result, add);
}

std::int64_t largest(const double* values, Count count) {
    Integers lanes = {};
    Count at = 0;
    for (; at + kDoubles <= count; at += kDoubles) {
        const Integers magnitudes = load<Integers>(values + at) & INT64_MAX;
        lanes = magnitudes > lanes ? magnitudes : lanes;
    }
    std::int64_t best = 0;
    for (int part = 0; part < kDoubles; ++part) best = lanes[part] > best ? lanes[part] : best;
    for (; at < count; ++at) {
        const std::int64_t magnitude = load<std::int64_t>(values + at) & INT64_MAX;
        best = magnitude > best ? magnitude : best;
    }
    return best;
}

constexpr TileCode kTiles{kRowBits, kColumnBits, copy, multiply, largest};

}  // namespace
}  // namespace zx::regroup
