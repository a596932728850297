// True ranks for the nodes of a tree that keeps changing, in the form that `Annealer` asks for.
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
    static constexpr int kCheapToJoin = 2;

    CutRanks(const std::vector<Row>& rows, int leaves)
        : nodes_(2 * leaves - 1), places_(leaves * rows.size()), fresh_(rows.size() + 1), lost_(rows.size()) {
        // A leaf's only row is at place 0, so the leaves share one list of places.
        for (int node = 0; node < 2 * leaves - 1; ++node)
            nodes_[node].place_of = places_.data() + std::max(node - leaves + 1, 0) * rows.size();
        for (int v = 0; v < leaves; ++v) {
            nodes_[v].leaves.toggle(v);
            if (rows[v].empty()) continue;
            nodes_[v].reserve(1);
            nodes_[v].put(nodes_[v].rank++, {rows[v], rows[v].first()});
            nodes_[v].pivots.toggle(rows[v].first());
        }
    }

    int rank(int node) const { return nodes_[node].rank; }

    int join(int a, int b, int most) {
        if (rank(a) < rank(b)) std::swap(a, b);
        large_ = &nodes_[a], small_ = &nodes_[b];
        const Node &large = *large_, &small = *small_;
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

    void adopt(int number) {
        Node& node = nodes_[number];
        const Node& large = *large_;
        const Row joining = small_->leaves;
        node.reserve(large.rank + fresh_count_);
        (node.leaves = large.leaves) ^= joining;
        node.pivots = large.pivots.without(joining);
        int rank = large.rank;
        for (int at = 0; at < rank; ++at) node.put(at, {large.basis[at].row.without(joining), large.basis[at].pivot});
        for (int at = 0; at < lost_count_; ++at) {
            const int pivot = large.basis[lost_[at]].pivot;
            node.put(node.place_of[pivot], node.basis[--rank]);
        }
        for (int at = 0; at < fresh_count_; ++at) {
            const Entry& entry = fresh_[at];
            for (Entry& other : std::span(node.basis.data(), rank))
                if (other.row.test(entry.pivot)) [[unlikely]]
                    other.row ^= entry.row;
            node.put(rank++, entry);
            node.pivots.toggle(entry.pivot);
        }
        node.rank = rank;
    }

   private:
    struct Entry {
        Row row;
        int pivot;
    };

    struct Node {
        Row leaves, pivots;
        int rank = 0;
        std::vector<Entry> basis;  // the first `rank` count
        std::uint16_t* place_of;   // in the basis, by column; meaningful only for the pivots

        void reserve(int size) {
            if (std::ssize(basis) < size) basis.resize(size);
        }
        void put(int place, const Entry& entry) {
            basis[place] = entry;
            place_of[entry.pivot] = static_cast<std::uint16_t>(place);
        }
    };

    // The rows that a union adds to its larger side's are kept in plain echelon form until it is adopted.
    void add_fresh(Row row) {
        for (int at = 0; at < fresh_count_; ++at) row.add_if(row.test(fresh_[at].pivot), fresh_[at].row);
        if (!row.empty()) fresh_[fresh_count_++] = {row, row.first()};
    }

    std::vector<Node> nodes_;
    std::vector<std::uint16_t> places_;
    // The union last joined.
    const Node *large_ = nullptr, *small_ = nullptr;
    std::vector<Entry> fresh_;
    std::vector<int> lost_;
    int fresh_count_ = 0, lost_count_ = 0;
};

}  // namespace zx
