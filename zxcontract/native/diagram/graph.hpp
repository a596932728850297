// A graph-like ZX-diagram and the identities that hold on it.
//
// Every vertex is a Z spider with a Boolean variable x_v, and every edge a Hadamard edge. The value is
//
//     scalar * sum over x of  prod_v e^{i phase_v x_v} * prod_{uv} (-1)^{x_u x_v}.
//
// The first `parameters` vertices are not summed over. An edge to one of them adds pi times that parameter to a
// phase, and their own phases and edges are the part of the scalar that depends on them.
#pragma once

#include <vector>

#include "common/rows.hpp"
#include "diagram/phase.hpp"

namespace zx {

template <class Row>
struct Graph {
    struct Vertex {
        Row row;
        Phase phase;
        bool alive = true;
    };

    using Set = Row;
    static constexpr bool kOrdered = true;  // whether rows list their vertices in ascending order

    std::vector<Vertex> vertices;
    int parameters = 0;
    Scalar scalar;

    int size() const { return static_cast<int>(vertices.size()); }
    bool summed(int v) const { return v >= parameters; }
    bool alive(int v) const { return vertices[v].alive; }
    Row& row(int v) { return vertices[v].row; }
    const Row& row(int v) const { return vertices[v].row; }
    Phase& phase(int v) { return vertices[v].phase; }
    const Phase& phase(int v) const { return vertices[v].phase; }
    int degree(int v) const { return row(v).count(); }
    const Row& neighbours(int v) const { return row(v); }
    bool needs_bit_rows() const { return false; }

    int add_vertex(Phase phase = {}, const Row& neighbours = {}) {
        vertices.push_back({neighbours, phase, true});
        neighbours.for_each([&](int v) { row(v).toggle(size() - 1); });
        return size() - 1;
    }

    // Multiplies by (-1)^{x_u x_v}.
    void toggle_edge(int u, int v) {
        if (u == v) return phase(u).turn(4);
        row(u).toggle(v);
        row(v).toggle(u);
    }

    // The same, for distinct vertices that are known to be apart, or joined.
    void join(int u, int v) { toggle_edge(u, v); }
    void split(int u, int v) { toggle_edge(u, v); }

    // These three change v alone, so no other row may hold it.
    void add_row(int v, int source) { row(v) ^= row(source); }
    void empty_row(int v) { row(v).clear(); }
    void discard(int v) {
        vertices[v].alive = false;
        empty_row(v);
    }

    // Toggles source's neighbours in the row of each w beside `centre`, short of a loop, and in no other row. A centre
    // that is leaving is taken out of them too. Calls then(w, whether w is beside the source).
    template <class Then>
    void add_to_rows(int centre, int source, bool leaving, Then&& then) {
        Row added = row(source);
        if (leaving) added.toggle(centre);
        row(centre).for_each([&](int w) {
            const bool shared = centre == source || added.test(w);
            row(w) ^= added;
            if (shared) row(w).toggle(w);
            then(w, shared);
        });
    }

    // Takes away all of v's edges, and returns its former neighbours.
    Row isolate(int v) {
        Row neighbours = std::move(row(v));
        row(v).clear();
        neighbours.for_each([&](int w) { row(w).toggle(v); });
        return neighbours;
    }

    Row remove(int v) {
        vertices[v].alive = false;
        return isolate(v);
    }

    // Multiplies by i^{quarters * (flip xor the parity of the set)}.
    void turn_parity(const Row& set, int quarters, bool flip = false) {
        if (flip) scalar.turn({2 * quarters & 7});
        if (!(quarters & 3)) return;
        set.for_each([&](int v) {
            phase(v).turn(flip ? -2 * quarters : 2 * quarters);
            if (!(quarters & 1)) return;
            row(v) ^= set;
            row(v).toggle(v);
        });
    }

    // Multiplies by (-1)^{parity(left) * parity(right)}.
    void couple(const Row& left, const Row& right) {
        left.for_each([&](int v) {
            row(v) ^= right;
            if (right.test(v)) phase(v).turn(4);
        });
        right.for_each([&](int v) { row(v) ^= left; });
    }

    // Given that x_v = flip xor the parity of `others`, hands v's edges to them.
    void substitute(int v, const Row& others, bool flip) {
        const Row former = isolate(v);
        couple(others, former);
        if (flip) turn_parity(former, 2);
    }

    // Keeps only the terms with x_v = value.
    void fix(int v, bool value) {
        const Row neighbours = remove(v);
        if (!value) return;
        scalar.turn(phase(v));
        turn_parity(neighbours, 2);
    }

    // Keeps only the terms where the set's parity is `odd`. Returns the new vertex that says so.
    int constrain(const Row& set, bool odd) {
        scalar.roots -= 2;
        return add_vertex({odd ? 4 : 0}, set);
    }

    // Multiplies by e^{i angle (flip xor the parity of the set)}, as a phase gadget. Returns its leaf.
    int add_gadget(Row set, const Phase& angle, bool flip = false) {
        const int leaf = add_vertex(angle);
        set.toggle(leaf);
        constrain(set, flip);
        return leaf;
    }
};

// These identities hold on a ListGraph too.

// Multiplies by e^{i angle (x_v xor flip)}.
template <class G>
void turn_vertex(G& graph, int v, const Phase& angle, bool flip) {
    if (flip) graph.scalar.turn(angle);
    graph.phase(v) += flip ? -angle : angle;
}

// Solves the constraint of a Pauli neighbour for x_v, and takes v out of its other neighbours' rows. It is for the
// caller to add v's row to those of the hub's neighbours, and to deal with the two vertices themselves.
template <class G>
void solve_for(G& graph, int v, int hub) {
    const bool flip = graph.phase(hub).eighths;
    graph.split(hub, v);
    graph.add_to_rows(v, hub, true, [&](int w, bool shared) { graph.phase(w).turn(flip != shared ? 4 : 0); });
}

// Hands v's edges to the hub's other neighbours, and leaves v hanging from the hub. Calls `touched` with v's former
// neighbours.
template <class G, class Touched>
void hang(G& graph, int v, int hub, Touched&& touched) {
    solve_for(graph, v, hub);
    graph.add_to_rows(hub, v, false, [](int, bool) {});
    touched(graph.row(v));
    graph.empty_row(v);
    graph.join(hub, v);
}

}  // namespace zx
