// Reading an operand of a product into panels. This is also its change of basis, so no operand is ever copied whole.
//
// The entry for a row and a term is (P^term table)(row), where P^term multiplies the summed Paulis that the term's bits
// pick. Both operands multiply theirs in the same order, and the pairs commute, so any order gives the same sum.
#pragma once

#include <span>

#include "cpu/packed.hpp"

namespace zx {

// Terms that are packed at once. The panels of 2^PackedMultiply::kLowRowBits rows then fit the second-level cache.
inline constexpr int kDepthBits = 7;

class Gather {
   public:
    using Shifts = std::array<Shift, 1 << kDepthBits>;

    // Packs the span of `rows`, in panels of the first `panel_bits`, for each value of the first `depth_bits` terms.
    Gather(const PlacedTable& place, const void* table, double scale, std::span<const Word> rows, int panel_bits,
           std::span<const Pauli> summed, int depth_bits)
        : summed_(summed), panel_(rows.first(panel_bits)), rows_(bit(int(rows.size()))), terms_(bit(depth_bits)) {
        for (Word row = 1; row < rows_.size(); ++row) rows_[row] = rows_[row & (row - 1)] ^ rows[lowest(row)];
        for (Word term = 1; term < terms_.size(); ++term) {
            const Pauli& fresh = summed[lowest(term)];
            const ListedTerm& rest = terms_[term & (term - 1)];
            terms_[term] = {fresh * rest.pauli, rest.z_lanes ^ on_lanes(fresh)};
        }
        view_ = {table,
                 place.imaginary(),
                 scale,
                 rows_.data(),
                 int(rows_.size()),
                 panel_bits,
                 nullptr,
                 int(terms_.size()),
                 0,
                 {},
                 {}};
        if (place.lane_bits && place.lane_bits == panel_bits) list_sources(low_bits(panel_bits));
    }

    // The view for the terms from `first`, which is valid while `shifts` is.
    PackView from_term(Word first, Shifts& shifts) const {
        const Pauli far = power(summed_, first);
        const unsigned far_lanes = on_lanes(far);
        for (std::size_t at = 0; at < terms_.size(); ++at) {
            const Pauli term = terms_[at].pauli * far;
            shifts[at] = {term.x, term.z, term.quarters_from(term.x), terms_[at].z_lanes ^ far_lanes};
        }
        PackView view = view_;
        view.shifts = shifts.data();
        return view;
    }

    std::size_t packed_parts() const { return 2 * rows_.size() * terms_.size(); }

   private:
    struct ListedTerm {
        Pauli pauli;
        unsigned z_lanes = 0;
    };

    unsigned on_lanes(const Pauli& pauli) const {
        unsigned z = 0;
        for (std::size_t at = 0; at < panel_.size(); ++at) z |= unsigned(parity(pauli.z & panel_[at])) << at;
        return z;
    }

    void list_sources(Word lanes) {
        for (Word lane = 0; lane <= lanes; ++lane) {
            const Word block = rows_[lane] & ~lanes;
            const int source = int(std::find(view_.sources, view_.sources + view_.source_count, block) - view_.sources);
            view_.sources[source] = block;
            view_.source_of_lane[lane] = std::uint8_t(source);
            view_.source_count = std::max(view_.source_count, source + 1);
        }
    }

    std::span<const Pauli> summed_;
    std::span<const Word> panel_;
    std::vector<Word> rows_;
    std::vector<ListedTerm> terms_;
    PackView view_;
};

// A product about to run. The scales bring each operand's largest part near 1.
template <class Part>
struct ProductRun {
    const PackedMultiply& product;
    const Kernels& kernels;
    Part* arena;
    double left_scale, right_scale;
    Team& team;

    // Bits of each index.
    const int rows = int(product.left.own.size()), columns = int(product.right.own.size()),
              batch = int(product.left.batch.size()), depth = int(product.left.summed.size());

    Part* table(const PlacedTable& place) const { return arena + place.offset; }
};

// For products with too few rows to fill the register tile. Returns the largest part of the output.
template <class Part>
double thin_product(const ProductRun<Part>& run);

}  // namespace zx
