// The row space of a cut on dense rows, which the searches share. Bit v of a row is column v of the network, so
// given parameters and cuts are left out.
#pragma once

#include "trees/search.hpp"

namespace zx {

// Long rows are sparse, so skipping most of them saves more than a branch costs.
template <class Row>
void add_if(Row& row, bool wanted, const Row& other) {
    if constexpr (sizeof(Row) <= 64) row.add_if(wanted, other);
    else if (wanted) row ^= other;
}

// In reduced echelon form, so that dropping a few columns leaves most rows as they are.
template <class Row>
struct CutBasis {
    std::vector<Row> rows;
    std::vector<int> pivots;

    int rank() const { return static_cast<int>(rows.size()); }
    void clear() {
        rows.clear();
        pivots.clear();
    }

    Row reduced(const Row& row) const {
        Row result = row;
        for (int at = 0; at < rank(); ++at) add_if(result, row.test(pivots[at]), rows[at]);
        return result;
    }

    void insert_reduced(const Row& row) {
        if (row.empty()) return;
        const int pivot = row.first();
        for (Row& other : rows) add_if(other, other.test(pivot), row);
        rows.push_back(row);
        pivots.push_back(pivot);
    }

    void insert(const Row& row) { insert_reduced(reduced(row)); }
};

template <class Row>
std::vector<Row> dense_rows(const ParityNetwork& network) {
    std::vector<Row> rows(network.columns());
    for (int v = 0; v < network.columns(); ++v)
        network.rows[v].for_each([&](int w) {
            if (w < network.columns()) rows[v].toggle(w);
        });
    return rows;
}

// Calls work(Row{}) with the narrowest row that holds this many columns.
template <class Work>
auto with_row_type(int columns, Work&& work) {
    require(columns <= kMostColumnsToAnneal, "the network is too large for dense rows");
    if (columns <= 128) return work(FixedRow<2>{});
    if (columns <= 256) return work(FixedRow<4>{});
    if (columns <= 384) return work(FixedRow<6>{});
    if (columns <= 512) return work(FixedRow<8>{});
    if (columns <= 1024) return work(FixedRow<16>{});
    if (columns <= 2048) return work(FixedRow<32>{});
    return work(FixedRow<64>{});
}

}  // namespace zx
