// True ranks for the nodes of a tree that keeps changing.
//
// Each node holds the row space of its cut in reduced echelon form: no row has a column of the node's own leaves, and
// a pivot is in no row but its own. The smaller side of a merge is mostly one leaf, so the rank of a union takes a few
// look-ups by pivot, and only an accepted move copies a basis.
#pragma once

#include "trees/cut_basis.hpp"

namespace zx {

template <class Row>
class CutRanks {
   public:
    // Leaf v of the tree stands for the columns from first_columns[v] up to the next leaf's.
    CutRanks(const std::vector<Row>& rows, const std::vector<int>& first_columns)
        : nodes_(2 * first_columns.size() - 3), fresh_(rows.size() + 1), lost_(rows.size()) {
        const int leaves = static_cast<int>(first_columns.size()) - 1;
        // The only row of a single column is at place 0, so such leaves share the first list of places.
        std::vector<std::size_t> lists(nodes_.size());
        std::size_t last_list = 0;
        for (int node = 0; node < std::ssize(nodes_); ++node)
            if (node >= leaves || first_columns[node + 1] - first_columns[node] > 1) lists[node] = ++last_list;
        places_.resize((last_list + 1) * rows.size());
        for (std::size_t node = 0; node < nodes_.size(); ++node)
            nodes_[node].place_of = places_.data() + lists[node] * rows.size();

        CutBasis<Row> basis;
        for (int v = 0; v < leaves; ++v) {
            NodeBasis& leaf = nodes_[v];
            basis.clear();
            for (int column = first_columns[v]; column < first_columns[v + 1]; ++column) leaf.leaves.toggle(column);
            leaf.leaves.for_each([&](int column) { basis.insert(rows[column].without(leaf.leaves)); });
            leaf.reserve(basis.rank());
            for (; leaf.rank < basis.rank(); ++leaf.rank) {
                leaf.put(leaf.rank, {basis.rows[leaf.rank], basis.pivots[leaf.rank]});
                leaf.pivots.toggle(basis.pivots[leaf.rank]);
            }
        }
    }

    int rank(int node) const { return nodes_[node].rank; }

    // The rank of the union of two nodes, or anything above `most` if it is above that.
    int join(int a, int b, int most) {
        if (rank(a) < rank(b)) std::swap(a, b);
        large_ = &nodes_[a];
        small_ = &nodes_[b];
        const NodeBasis &large = *large_, &small = *small_;
        const Row staying = large.pivots.without(small.leaves);
        lost_count_ = fresh_count_ = 0;
        // Rows whose pivot is now inside have to find another.
        large.pivots.without(staying).for_each([&](int pivot) { lost_[lost_count_++] = large.place_of[pivot]; });
        for (int at = 0; at < lost_count_; ++at) add_fresh(large.basis[lost_[at]].row.without(small.leaves));
        const int carried = large.rank - lost_count_;
        for (int at = 0; at < small.rank && carried + fresh_count_ <= most; ++at) {
            Row row = small.basis[at].row.without(large.leaves);
            row.without(row.without(staying)).for_each([&](int pivot) {
                row ^= large.basis[large.place_of[pivot]].row;
            });
            add_fresh(row.without(small.leaves));
        }
        return carried + fresh_count_;
    }

    // Makes this node the union last joined.
    void adopt(int number) {
        NodeBasis& node = nodes_[number];
        const NodeBasis& large = *large_;
        const Row joining = small_->leaves;
        node.reserve(large.rank + fresh_count_);
        node.leaves = large.leaves;
        node.leaves ^= joining;
        node.pivots = large.pivots.without(joining);
        int rank = large.rank;
        for (int at = 0; at < rank; ++at) node.put(at, {large.basis[at].row.without(joining), large.basis[at].pivot});
        for (int at = 0; at < lost_count_; ++at) {
            const int pivot = large.basis[lost_[at]].pivot;
            node.put(node.place_of[pivot], node.basis[--rank]);
        }
        for (int at = 0; at < fresh_count_; ++at) {
            const PivotedRow& entry = fresh_[at];
            for (PivotedRow& other : std::span(node.basis.data(), rank))
                if (other.row.test(entry.pivot)) [[unlikely]]
                    other.row ^= entry.row;
            node.put(rank++, entry);
            node.pivots.toggle(entry.pivot);
        }
        node.rank = rank;
    }

   private:
    struct PivotedRow {
        Row row;
        int pivot;
    };

    struct NodeBasis {
        Row leaves, pivots;
        int rank = 0;
        std::vector<PivotedRow> basis;  // the first `rank` count
        std::uint16_t* place_of;        // in the basis, by column; meaningful only for the pivots

        void reserve(int size) {
            if (std::ssize(basis) < size) basis.resize(size);
        }
        void put(int place, const PivotedRow& entry) {
            basis[place] = entry;
            place_of[entry.pivot] = static_cast<std::uint16_t>(place);
        }
    };

    // The rows that a union adds to its larger side's are kept in plain echelon form until it is adopted.
    void add_fresh(Row row) {
        for (int at = 0; at < fresh_count_; ++at) row.add_if(row.test(fresh_[at].pivot), fresh_[at].row);
        if (!row.empty()) fresh_[fresh_count_++] = {row, row.first()};
    }

    std::vector<NodeBasis> nodes_;
    std::vector<std::uint16_t> places_;
    // The union last joined.
    const NodeBasis *large_ = nullptr, *small_ = nullptr;
    std::vector<PivotedRow> fresh_;
    std::vector<int> lost_;
    int fresh_count_ = 0, lost_count_ = 0;
};

}  // namespace zx
