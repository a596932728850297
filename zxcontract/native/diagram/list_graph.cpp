#include "diagram/list_graph.hpp"

#include <bit>
#include <utility>

namespace zx {
namespace {

constexpr int kNeverDense = 32;  // shorter rows are not worth a change of storage

}  // namespace

// Past this a SparseRow is faster: it has many vertices to a word, or is so long that scanning it is quadratic.
bool ListGraph::too_dense(int count, int span) { return count > kMostListed || 8 * count > span; }

ListGraph::ListGraph(int size, int parameters, const Scalar& scalar)
    : parameters(parameters),
      scalar(scalar),
      size_(size),
      vertices_(new ListVertex[size]),
      places_(size, kUnlisted),
      met_in_(kFirstPlace + kMostDegree) {}

std::optional<ListGraph> ListGraph::taken_from(Graph<SparseRow>& graph) {
    ListGraph lists(graph.size(), graph.parameters, graph.scalar);
    for (int v = 0; v < graph.size(); ++v) {
        const SparseRow& row = graph.row(v);
        if (row.count() > kNeverDense && too_dense(row.count(), row.last() - row.first())) return {};
        int* out = lists.start_row(v, row.count());
        row.for_each([&](int w) { *out++ = w; });
        lists.phase(v) = graph.phase(v);
    }
    graph = {};
    return lists;
}

int* ListGraph::start_row(int v, int count) {
    ListVertex& vertex = vertices_[v];
    vertex.alive = true;
    vertex.row.count_ = count;
    vertex.row.size_class_ = std::bit_width<unsigned>(std::max(count, 1 << kLocalClass) - 1);
    vertex.row.list_ = vertex.row.size_class_ > kLocalClass ? allocate(vertex.row.size_class_) : vertex.local;
    return vertex.row.list_;
}

int* ListGraph::allocate(int size_class) {
    if (auto& spare = spare_[size_class]; !spare.empty()) {
        int* const list = spare.back();
        spare.pop_back();
        return list;
    }
    const std::size_t capacity = bit(size_class), chunk = std::max<std::size_t>(capacity, 1 << 12);
    if (uncut_.size() < capacity) uncut_ = {chunks_.emplace_back(new int[chunk]).get(), chunk};
    return std::exchange(uncut_, uncut_.subspan(capacity)).data();
}

void ListGraph::grow(NeighbourList& row, int count) {
    NeighbourList former = row;
    row.size_class_ = std::bit_width<unsigned>(count - 1);
    row.list_ = allocate(row.size_class_);
    std::ranges::copy(former.members(), row.list_);
    release(former);
    needs_bit_rows_ |= count > kMostListed;
    if (row.count_ <= kNeverDense) return;
    const auto [first, last] = std::ranges::minmax(row.members());
    needs_bit_rows_ |= too_dense(count, last - first);
}

SparseRow ListGraph::neighbours(int v) const {
    // Each vertex's place is the number of smaller ones. That has no branches, and the compiler vectorises it.
    int sorted[kMostDegree];
    const std::span<const int> members = row(v).members();
    for (int w : members) {
        int place = 0;
        for (int other : members) place += other < w ? 1 : 0;
        sorted[place] = w;
    }
    return SparseRow({sorted, members.size()});
}

void ListGraph::rename(std::span<const int> names, int count) {
    ListGraph renamed(count, parameters, scalar);
    for (int v = 0; v < size_; ++v) {
        if (names[v] < 0) continue;
        int* out = renamed.start_row(names[v], degree(v));
        for (int w : row(v).members()) *out++ = names[w];
        renamed.phase(names[v]) = phase(v);
    }
    renamed.needs_bit_rows_ = needs_bit_rows_;
    *this = std::move(renamed);
}

Graph<SparseRow> ListGraph::sparse(std::span<const int> names, int count) const {
    // The matrix is symmetric, so writing it out by columns sorts every row.
    std::vector<std::size_t> ends(size_);
    std::size_t total = 0;
    for (int v = 0; v < size_; ++v) {
        ends[v] = total;
        total += degree(v);
    }
    const std::unique_ptr<int[]> sorted(new int[total]);
    for (int v = 0; v < size_; ++v)
        for (int w : row(v).members()) sorted[ends[w]++] = names[v];
    Graph<SparseRow> graph{{}, parameters, scalar};
    graph.vertices.reserve(count);
    for (int v = 0; v < size_; ++v) {
        const int* const end = sorted.get() + ends[v];
        if (names[v] >= 0) graph.vertices.push_back({SparseRow({end - degree(v), end}), phase(v), alive(v)});
    }
    return graph;
}

}  // namespace zx
