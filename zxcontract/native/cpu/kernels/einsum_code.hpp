// The kernels of a general product, for vectors of ZX_VECTOR_BYTES: see cpu/einsum/tile.hpp.
#pragma once

#include "cpu/einsum/tile.hpp"
#include "cpu/kernels/lanes.hpp"

namespace zx::regroup {
namespace {

template <class Real>
constexpr int kLanes = ZX_VECTOR_BYTES / sizeof(Real);
template <class Real>
using Widest = VectorOf<Real, kLanes<Real>>;
using Words = VectorOf<std::int32_t, ZX_VECTOR_BYTES / 4>;

constexpr Index least(Index a, Index b) { return a < b ? a : b; }

// Packs panels of `Vectors` vectors of `Count` lines. The flags are constant in the inner loop, and well predicted.
template <class Real, int Parts, int Count, int Vectors>
void pack(Arithmetic arithmetic, const Packing& packing, const Real* operand, Real* panels) {
    using V = VectorOf<Real, Count>;
    constexpr bool kColumns = Vectors == 1;
    const bool three = arithmetic == Arithmetic::ThreeProducts;
    const Index plane = packing.depth * Vectors * Count, planes = Parts == 1 ? 1 : three || kColumns ? 3 : 2;
    const Index line_count = packing.line_count;
    for (Index first = 0; first < packing.layer_count; first += packing.layers_a_sweep) {
        const Layer* const begin = packing.layers + first;
        const Layer* const end = packing.layers + least(first + packing.layers_a_sweep, packing.layer_count);
        for (std::uint64_t vector = 0; Index(vector) * Count < line_count; ++vector) {
            Index at[Count];
            for (int lane = 0; lane < Count; ++lane) at[lane] = packing.lines[vector * Count + lane];
            if constexpr (kColumns && Parts == 2 && sizeof(V) == 32) {
                // Columns are read one by one, so `take_part` must leave them in their true order.
                at[1] = packing.lines[vector * Count + 2];
                at[2] = packing.lines[vector * Count + 1];
            }
            Real* const panel = panels + vector / Vectors * planes * plane + vector % Vectors * Count;
            const auto sweep = [&](auto fetch) {
                for (const Layer* layer = begin; layer != end; ++layer) {
                    const Real* const from = operand + layer->source;
                    Real* const to = panel + layer->target;
                    const V low = fetch(from, 0);
                    if constexpr (Parts == 1) {
                        store_unaligned(to, low);
                    } else {
                        const V high = fetch(from, 1);
                        const V re = take_part<0>(low, high, EachOf<Count>{});
                        const V im = take_part<1>(low, high, EachOf<Count>{});
                        const bool swapped = kColumns && !three;
                        store_unaligned(swapped ? to + plane : to, re);
                        store_unaligned(swapped ? to : to + plane, im);
                        if (three) store_unaligned(to + 2 * plane, re + im);
                        else if (kColumns) store_unaligned(to + 2 * plane, -im);
                    }
                }
            };
            if (!kColumns && packing.dense && Index(vector + 1) * Count <= line_count)
                sweep([&](const Real* from, int half) { return load_unaligned<V>(from + at[0] + half * Count); });
            else
                sweep([&](const Real* from, int half) {
                    return gather<Real, Count, Parts>(from, at + half * Count / 2);
                });
        }
    }
}

template <class Real, int Count, int Vectors>
void pack_any(Arithmetic arithmetic, const Packing& packing, const Real* operand, Real* panels) {
    if (arithmetic == Arithmetic::Real) pack<Real, 1, Count, Vectors>(arithmetic, packing, operand, panels);
    else pack<Real, 2, Count, Vectors>(arithmetic, packing, operand, panels);
}

template <class Real>
using Sums = Widest<Real>[kPanelColumns][kPanelVectors];

// The product of one plane of a panel of rows and one of a panel of columns. Nearly all the time is spent here.
template <class Real, int Height, int Width>
void sum_products(const Real* rows, const Real* columns, Index depth, Sums<Real>& out) {
    using Base = Lanes<Real, __builtin_ctz(kLanes<Real>)>;
    Widest<Real> sums[Width][Height] = {};
    do {
        Widest<Real> entries[Height];
#pragma GCC unroll 4
        for (int row = 0; row < Height; ++row) entries[row] = load_unaligned<Widest<Real>>(rows + row * kLanes<Real>);
#pragma GCC unroll 4
        for (int column = 0; column < Width; ++column) {
#pragma GCC unroll 4
            for (int row = 0; row < Height; ++row)
                sums[column][row] = Base::fused(entries[row], columns[column] - Widest<Real>{}, sums[column][row]);
        }
        rows += kPanelVectors * kLanes<Real>;
        columns += kPanelColumns;
    } while (--depth);
#pragma GCC unroll 4
    for (int column = 0; column < Width; ++column) {
#pragma GCC unroll 4
        for (int row = 0; row < Height; ++row) out[column][row] = sums[column][row];
    }
}

template <class Real, int Height>
constexpr auto sum_products_for(Index width) {
    return width > 2    ? sum_products<Real, Height, kPanelColumns>
           : width == 2 ? sum_products<Real, Height, 2>
                        : sum_products<Real, Height, 1>;
}

// Writes the sums of one pair of panels into the result.
template <class Real, Arithmetic How>
struct PanelWriter {
    static constexpr int kParts = How == Arithmetic::Real ? 1 : 2;
    static constexpr int kProducts = How == Arithmetic::ThreeProducts ? 3 : kParts;
    using V = Widest<Real>;
    struct ResultVectors {
        V vectors[kParts];
    };

    Sums<Real> sums[kProducts];
    Words peak = {};

    [[gnu::always_inline]] ResultVectors entries(int column, int row) const {
        if constexpr (How == Arithmetic::Real) {
            return {sums[0][column][row]};
        } else {
            V re = sums[0][column][row], im = sums[1][column][row];
            if constexpr (How == Arithmetic::ThreeProducts) {
                const V both = re + im;
                re -= im;
                im = sums[2][column][row] - both;
            }
            return {interleave<0>(re, im, EachOf<kLanes<Real>>{}), interleave<1>(re, im, EachOf<kLanes<Real>>{})};
        }
    }

    [[gnu::always_inline]] void measure(V values) {
        constexpr std::int64_t kLeadingBits = sizeof(Real) == 4 ? 0x7fffffff'7fffffff : 0x7fffffff'00000000;
        const Words leading = (Words)((VectorOf<std::int64_t, ZX_VECTOR_BYTES / 8>)values & kLeadingBits);
        peak = leading > peak ? leading : peak;
    }

    // The usual case: whole panels, and nothing to measure.
    template <bool Add>
    [[gnu::always_inline]] void write_whole(const Index* rows, Real* const* columns) const {
        const Index at[] = {rows[0], rows[kLanes<Real>], rows[2 * kLanes<Real>]};
#pragma GCC unroll 4
        for (int column = 0; column < kPanelColumns; ++column) {
            Real* const start = columns[column];
#pragma GCC unroll 4
            for (int row = 0; row < kPanelVectors; ++row) {
                const ResultVectors values = entries(column, row);
#pragma GCC unroll 2
                for (int part = 0; part < kParts; ++part) {
                    Real* const to = start + at[row] + part * kLanes<Real>;
                    store_unaligned(to, Add ? load_unaligned<V>(to) + values.vectors[part] : values.vectors[part]);
                }
            }
        }
    }

    void write(const ResultBlock& block, const Index* rows, Index row_count, Real* const* columns, Index width) {
        const bool add = block.add, dense = block.dense, measured = block.measure;
#pragma GCC unroll 1
        for (int column = 0; column < width; ++column) {
#pragma GCC unroll 1
            for (int row = 0; row * kLanes<Real> < row_count; ++row) {
                const Index* const at = rows + row * kLanes<Real>;
                const Index count = least(row_count - row * kLanes<Real>, kLanes<Real>);
                const bool whole = dense && count == kLanes<Real>;
                Real* const start = columns[column];
                Real spare[kParts * kLanes<Real>];
                Real* const to = whole ? start + at[0] : spare;
                const ResultVectors values = entries(column, row);
#pragma GCC unroll 2
                for (int part = 0; part < kParts; ++part) {
                    V sum = values.vectors[part];
                    if (add)
                        sum += whole ? load_unaligned<V>(to + part * kLanes<Real>)
                                     : gather<Real, kLanes<Real>, kParts>(start, at + part * kLanes<Real> / 2);
                    if (measured) measure(sum);
                    store_unaligned(to + part * kLanes<Real>, sum);
                }
                if (whole) continue;
#pragma GCC unroll 1
                for (Index lane = 0; lane < count; ++lane)
                    __builtin_memcpy(start + at[lane], spare + lane * kParts, kParts * sizeof(Real));
            }
        }
    }
};

template <class Real, Arithmetic How>
std::int32_t multiply(const ResultBlock& block, const Real* row_panels, const Real* column_panel, Real* result) {
    using Out = PanelWriter<Real, How>;
    constexpr Index kRows = kPanelVectors * kLanes<Real>;
    const Index depth = block.depth, row_plane = depth * kRows, column_plane = depth * kPanelColumns;
    Out out;
    for (Index column = 0; column < block.column_count; column += kPanelColumns) {
        const Index width = least(block.column_count - column, kPanelColumns);
        const bool plain = block.dense && !block.measure && width == kPanelColumns;
        Real* columns[kPanelColumns];
        for (int at = 0; at < kPanelColumns; ++at) columns[at] = result + block.columns[column + at];
        const Real* row_panel = row_panels;
        for (Index row = 0; row < block.row_count; row += kRows, row_panel += Out::kProducts * row_plane) {
            const Index* const rows = block.rows + row;
            const Index height = least(block.row_count - row, kRows);
            // The result arrives from memory while the sums are made.
            for (Real* const start : columns) {
                __builtin_prefetch(start + rows[height / 3], 1);
                if (Out::kParts == 2) __builtin_prefetch(start + rows[height * 2 / 3], 1);
                __builtin_prefetch(start + rows[height - 1], 1);
            }
            const auto sum = height > 2 * kLanes<Real> ? sum_products_for<Real, 3>(width)
                             : height > kLanes<Real>   ? sum_products_for<Real, 2>(width)
                                                       : sum_products_for<Real, 1>(width);
            if constexpr (How == Arithmetic::FourProducts) {
                // Two planes in a row are one sum of twice the depth.
                sum(row_panel, column_panel + column_plane, 2 * depth, out.sums[0]);
                sum(row_panel, column_panel, 2 * depth, out.sums[1]);
            } else {
                for (int plane = 0; plane < Out::kProducts; ++plane)
                    sum(row_panel + plane * row_plane, column_panel + plane * column_plane, depth, out.sums[plane]);
            }
            if (!plain || height < kRows) out.write(block, rows, height, columns, width);
            else if (block.add) out.template write_whole<true>(rows, columns);
            else out.template write_whole<false>(rows, columns);
        }
        column_panel += (How == Arithmetic::Real ? 1 : 3) * column_plane;
    }
    std::int32_t peak = 0;
    if (block.measure)
        for (int word = 0; word < ZX_VECTOR_BYTES / 4; ++word) peak = out.peak[word] > peak ? out.peak[word] : peak;
    return peak;
}

template <class Real>
std::int32_t multiply_any(Arithmetic how, const ResultBlock& block, const Real* rows, const Real* columns,
                          Real* result) {
    if (how == Arithmetic::Real) return multiply<Real, Arithmetic::Real>(block, rows, columns, result);
    if (how == Arithmetic::FourProducts) return multiply<Real, Arithmetic::FourProducts>(block, rows, columns, result);
    return multiply<Real, Arithmetic::ThreeProducts>(block, rows, columns, result);
}

template <class Real>
constexpr TileCode<Real> kCode{kLanes<Real>, pack_any<Real, kLanes<Real>, kPanelVectors>,
                               pack_any<Real, kPanelColumns, 1>, multiply_any<Real>};
constexpr TileCodes kTiles{kCode<float>, kCode<double>};

}  // namespace
}  // namespace zx::regroup
