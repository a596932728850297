// A Graph whose rows are unordered lists, for the simplifier alone. While rows are short or scattered, rewriting lists
// takes half the time of merging SparseRows. Dense rows are the other way round, and the graph says when it has one.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "diagram/graph.hpp"

namespace zx {

class ListGraph {
   public:
    class NeighbourList {
       public:
        int count() const { return count_; }
        int first() const { return *list_; }  // in the list, so not always the least

        template <class Visit>
        void for_each(Visit&& visit) const {
            for (int v : members()) visit(v);
        }

       private:
        friend ListGraph;
        std::span<int> members() const { return {list_, list_ + count_}; }
        int capacity() const { return 1 << size_class_; }

        int* list_;
        int count_;
        unsigned char size_class_;
    };
    using Set = SparseRow;
    static constexpr bool kOrdered = false;

    int parameters;
    Scalar scalar;

    // Takes the graph's contents, unless it is too dense for lists.
    static std::optional<ListGraph> taken_from(Graph<SparseRow>& graph);

    // Once it is true, the rewrite under way may end but no other may begin.
    bool needs_bit_rows() const { return needs_bit_rows_; }

    int size() const { return size_; }
    bool summed(int v) const { return v >= parameters; }
    bool alive(int v) const { return vertices_[v].alive; }
    const NeighbourList& row(int v) const { return vertices_[v].row; }
    Phase& phase(int v) { return vertices_[v].phase; }
    const Phase& phase(int v) const { return vertices_[v].phase; }
    int degree(int v) const { return row(v).count(); }
    Set neighbours(int v) const;

    // Fetches what visiting these vertices in turn will soon need.
    void prefetch(std::span<const int> upcoming) const {
        if (upcoming.size() <= 8) return;
        __builtin_prefetch(&vertices_[upcoming[8]]);
        __builtin_prefetch(row(upcoming[4]).list_);
    }

    // As in Graph.
    void join(int u, int v) {
        append(u, v);
        append(v, u);
    }
    void split(int u, int v) {
        erase(u, v);
        erase(v, u);
    }
    void empty_row(int v) { vertices_[v].row.count_ = 0; }
    void discard(int v) {
        vertices_[v].alive = false;
        release(vertices_[v].row);
    }

    void remove(int v) {
        for (int w : row(v).members()) erase(w, v);
        discard(v);
    }

    void add_row(int v, int source) {
        place(row(source));
        add_placed(v, row(source).members());
        forget_places(row(source));
    }

    template <class Then>
    void add_to_rows(int centre, int source, bool leaving, Then&& then) {
        const std::span<const int> targets = row(centre).members(), added = row(source).members();
        for (int w : targets) {
            __builtin_prefetch(row(w).list_);
            __builtin_prefetch(row(w).list_ + degree(w));
        }
        place(row(source));
        if (leaving) places_[centre] = kLeaving;
        for (int w : targets) {
            add_placed(w, added);
            then(w, places_[w] != kUnlisted);
        }
        places_[centre] = kUnlisted;
        forget_places(row(source));
    }

    // These keep vertex v as names[v], or leave it out if that is negative. The names count up from 0.
    void rename(std::span<const int> names, int count);
    Graph<SparseRow> sparse(std::span<const int> names, int count) const;

   private:
    static constexpr int kLocalClass = 3;                // lists hold 2^class vertices
    static constexpr int kMostListed = 512;              // no list is longer until the graph needs bit rows
    static constexpr int kMostDegree = 3 * kMostListed;  // the last rewrite merges three rows at most
    enum PlaceCode : std::uint16_t { kUnlisted, kLeaving, kFirstPlace };

    // One cache line holds all that a rewrite needs of most neighbours.
    struct alignas(64) ListVertex {
        Phase phase;
        [[no_unique_address]] NeighbourList row;
        bool alive;
        int local[1 << kLocalClass];
    };

    ListGraph(int size, int parameters, const Scalar& scalar);
    static bool too_dense(int count, int span);
    int* start_row(int v, int count);
    int* allocate(int size_class);
    void grow(NeighbourList& row, int count);

    void release(NeighbourList& row) {
        if (row.size_class_ > kLocalClass) spare_[row.size_class_].push_back(row.list_);
        row.count_ = 0;
    }

    void append(int v, int neighbour) {
        NeighbourList& row = vertices_[v].row;
        if (row.count_ == row.capacity()) grow(row, row.count_ + 1);
        row.list_[row.count_++] = neighbour;
    }

    void erase(int v, int neighbour) {
        NeighbourList& row = vertices_[v].row;
        int* at = row.list_;
        while (*at != neighbour) ++at;
        *at = row.list_[--row.count_];
    }

    void place(const NeighbourList& added) {
        for (int at = 0; at < added.count_; ++at) places_[added.list_[at]] = kFirstPlace + at;
    }
    void forget_places(const NeighbourList& added) {
        for (int v : added.members()) places_[v] = kUnlisted;
    }

    // Filters out the vertices that have a place, then appends those of `added` that the filter did not meet. That
    // cannot be predicted, so neither loop branches: each writes the vertex, and moves past it only to keep it.
    void add_placed(int v, std::span<const int> added) {
        NeighbourList& row = vertices_[v].row;
        const std::uint16_t* const places = places_.data();
        std::uint64_t* const met = met_in_.data();
        const std::uint64_t turn = ++turn_;
        met[places[v]] = turn;  // so that v does not become its own neighbour
        int* out = row.list_;
        for (int w : row.members()) {
            *out = w;
            out += places[w] == kUnlisted ? 1 : 0;
            met[places[w]] = turn;
        }
        const int kept = out - row.list_, most = 2 * kept - row.count_ + added.size() + 2;
        if (most > row.capacity()) {
            row.count_ = kept;
            grow(row, most);
            out = row.list_ + kept;
        }
        for (std::size_t at = 0; at < added.size(); ++at) {
            *out = added[at];
            out += met[kFirstPlace + at] != turn ? 1 : 0;
        }
        row.count_ = out - row.list_;
    }

    int size_;
    bool needs_bit_rows_ = false;
    std::unique_ptr<ListVertex[]> vertices_;

    std::vector<std::uint16_t> places_;  // of each vertex, in the row that is being added
    std::vector<std::uint64_t> met_in_;  // for each place, the last turn of add_placed that met it
    std::uint64_t turn_ = 0;

    // Longer lists are cut from chunks and kept for reuse by size, which spares a malloc for each.
    std::vector<std::unique_ptr<int[]>> chunks_;
    std::span<int> uncut_;
    std::vector<int*> spare_[16];
};

}  // namespace zx
