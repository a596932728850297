// The diagram that Python holds: a graph with no dead vertices, and where in the circuit each one came from.
#pragma once

#include <span>

#include "common/team.hpp"
#include "diagram/graph.hpp"

namespace zx {

// The tree search starts from orders by these, and pictures are laid out by them.
struct Origin {
    int time = 0;
    int qubit = 0;
};

struct Diagram : Graph<SparseRow> {
    std::vector<Origin> origins;

    int t_count() const;

    void simplify(Team& team, int cap);
    // An equal diagram with fewer edges and more Clifford spiders.
    Diagram thinned(Team& team) const;

    // The diagram on these vertices, in this order, with the first `parameter_count` of them as parameters.
    Diagram induced(std::span<const int> kept, int parameter_count) const;

    // Gives values to the parameters: 0, 1, or anything else to leave one as it is.
    Diagram assigned(std::span<const std::uint8_t> values) const;

    // A label for each summed vertex, equal for those that are connected without passing through a parameter.
    std::vector<int> component_labels() const;

    // Drops dead vertices.
    void compact();
};

}  // namespace zx
