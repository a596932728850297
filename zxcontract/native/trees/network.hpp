// What the parity engine sums: a graph with any 2-vector on each vertex.
#pragma once

#include <array>

#include "diagram/diagram.hpp"

namespace zx {

using Weight = std::array<Complex, 2>;

// The basis in which a leaf is cut: as it is, after local complementation, or after a pivot.
enum class Basis { Z, Y, X };

// Vertices are numbered leaves first, then open parameters, given parameters, and cuts. Leaves are summed by the
// tree and cuts by slices. Only leaves and open parameters count as the outside of a subtree.
struct ParityNetwork {
    int leaves = 0, open = 0, given = 0, cuts = 0;
    std::vector<SparseRow> rows;
    std::vector<Weight> weights;
    std::vector<Origin> origins;
    Scalar scalar;

    // The diagram's first `open_count` parameters are open. Vertices of degree one are absorbed by their neighbour,
    // lowest first. Saved plans name the leaves that remain, so that rule is part of their format.
    ParityNetwork(const Diagram& diagram, int open_count);
    ParityNetwork() = default;

    int columns() const { return leaves + open; }
    int size() const { return static_cast<int>(rows.size()); }

    // Makes a leaf the last cut. Later leaves move down by one.
    ParityNetwork cut(int leaf, Basis basis) const;

   private:
    void complement(int leaf);
    void reorder(const std::vector<int>& order);
};

}  // namespace zx
