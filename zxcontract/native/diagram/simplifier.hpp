// Removes Clifford spiders and fuses phase gadgets, with the scalar exact and parameters left in place.
//
// The rules are those of Kissinger and van de Wetering (arXiv 1903.10477), read as sums. Each one removes a vertex,
// or turns a Pauli vertex into a hub without unmaking another, so repetition stops.
#pragma once

#include <climits>

#include "common/team.hpp"
#include "diagram/agenda.hpp"
#include "diagram/graph.hpp"
#include "diagram/twins.hpp"

namespace zx {

// G is a Graph or a ListGraph. Checkpoints rest on plans, and those on this result, so it is the same to the bit.
//
// Rewrites of low degree go first, which keeps the graph sparse for as long as possible. No rewrite joins more than
// `cap` non-Clifford spiders to each other: without that, deep circuits fill the adjacency matrix.
template <class G>
class Simplifier {
   public:
    Simplifier(G& graph, Agenda& agenda, Team& team, int cap = INT_MAX)
        : graph_(&graph), agenda_(agenda), team_(team), cap_(cap) {}

    // False if it stopped early because lists no longer suit the graph. The agenda then holds the rest, for `resume`.
    bool run(int first_limit = INT_MAX, int last_limit = INT_MAX) {
        agenda_.reset(graph_->size(), first_limit);
        for (int v = graph_->parameters; v < graph_->size(); ++v) enqueue(v);
        return resume(last_limit);
    }

    bool resume(int last_limit) {
        while (drain()) {
            if (graph_->scalar.zero() || (agenda_.deferring() && agenda_.limit >= last_limit)) return true;
            if (agenda_.deferring()) agenda_.raise_limit([&](int v) { enqueue(v); });
            else if (!remove_twins()) return true;
        }
        return false;
    }

   private:
    using Set = typename G::Set;

    bool drain() {
        while (agenda_.batch_left() || (!graph_->scalar.zero() && agenda_.start_batch())) {
            if (graph_->needs_bit_rows()) return false;
            if constexpr (!G::kOrdered) graph_->prefetch(agenda_.upcoming());
            if (const int v = agenda_.take(); graph_->alive(v)) visit(v, agenda_.batch_of_gadgets());
            if (++visits_ % 256 == 0) team_.poll();
        }
        return true;
    }

    // Bitwise, since each short circuit would be a branch that cannot be predicted.
    void enqueue(int v) {
        agenda_.queue(v,
                      graph_->summed(v) & graph_->alive(v) & (graph_->phase(v).clifford() | (graph_->degree(v) <= 1)));
    }

    template <class Row>
    void enqueue_all(const Row& set) {
        const int before = agenda_.queued();
        set.for_each([&](int v) { enqueue(v); });
        if (!G::kOrdered) agenda_.sort_queue_after(before);
    }

    // Whether a rewrite may join v's neighbours to others now. If it is only too early, `waiting` is tried again.
    bool allowed(int v, int waiting) {
        const int degree = graph_->degree(v);
        if (degree > agenda_.limit) {
            agenda_.defer(waiting);
            return false;
        }
        if (degree <= cap_) return true;
        int costly = 0;
        graph_->row(v).for_each([&](int w) {
            if (graph_->summed(w) && (!graph_->phase(w).clifford() || agenda_.was_hub(w))) ++costly;
        });
        return costly <= cap_;
    }

    void visit(int u, bool gadgets) {
        const Phase phase = graph_->phase(u);
        const int degree = graph_->degree(u);
        if (!degree) return remove_isolated(u);
        if (!phase.clifford()) return remove_lone_pair(u);
        if (degree > agenda_.limit) return agenda_.defer(u);
        if (!phase.pauli()) {
            if (allowed(u, u)) complement(u);
            return;
        }
        const int best = cheapest_neighbour(u, degree > 2);
        if (best < 0) return solve_for_parameter(u);
        if (degree <= 2) return pivot(u, best);
        if (graph_->phase(best).clifford()) {
            if (allowed(best, u) && allowed(u, u)) pivot(u, best);
            return;
        }
        if (!gadgets) return agenda_.queue_hub(u);
        if (graph_->degree(best) > 1) {
            if (!allowed(best, u) || !allowed(u, u)) return;
            hang(best, u);
        }
        fuse_gadget(u, best);
    }

    // The one to solve u's constraint for: of least degree, and then the earliest. It is -1 if all are parameters.
    int cheapest_neighbour(int u, bool clifford_first) const {
        Word least = ~Word{0};  // the three criteria packed into one key, with the vertex in its low half
        graph_->row(u).for_each([&](int v) {
            const Word costly = clifford_first & !graph_->phase(v).clifford();
            if (graph_->summed(v)) least = std::min(least, costly << 63 | Word(graph_->degree(v)) << 32 | Word(v));
        });
        return static_cast<int>(least);
    }

    // Sum over x of e^{i phase x}.
    void remove_isolated(int v) {
        const Phase phase = graph_->phase(v);
        graph_->discard(v);
        if (!phase.clifford() || phase.eighths == 4) return graph_->scalar.scale(phase.one_plus_unit());
        graph_->scalar.roots += phase.eighths ? 1 : 2;
        if (phase.eighths) graph_->scalar.turn({phase.eighths == 2 ? 1 : 7});
    }

    void remove_lone_pair(int v) {
        const int w = graph_->row(v).first();
        if (graph_->degree(v) > 1 || !graph_->summed(w) || graph_->degree(w) > 1 || graph_->phase(w).clifford()) return;
        graph_->scalar.scale(graph_->phase(v).one_plus_unit(false) +
                             graph_->phase(w).unit() * graph_->phase(v).one_plus_unit(true));
        graph_->discard(v);
        graph_->discard(w);
    }

    // Local complementation: with S the parity of the neighbours, 1 + (+-i)(-1)^S = sqrt(2) e^{+-i pi/4} (-+i)^S.
    void complement(int v) {
        const int sign = graph_->phase(v).eighths == 2 ? 1 : -1;
        graph_->scalar.roots += 1;
        graph_->scalar.turn({sign & 7});
        graph_->add_to_rows(v, v, true, [&](int w, bool) { graph_->phase(w).turn(-2 * sign); });
        enqueue_all(graph_->row(v));
        graph_->discard(v);
    }

    // Summing a Pauli vertex u gives 2 when its neighbours' parity matches its phase, and so decides x_v. With one
    // neighbour this is copying, with two it is fusion, and with more it is a pivot, for which v must be Clifford.
    void pivot(int u, int v) {
        const bool flip = graph_->phase(u).eighths;
        const Phase phase = graph_->phase(v), share = flip ? -phase : phase;
        graph_->scalar.roots += 2;
        if (flip) graph_->scalar.turn(phase);
        solve_for(*graph_, v, u);
        // An odd number of quarter turns on their parity also joins u's neighbours to each other.
        if (!phase.pauli() && graph_->degree(u) > 1) graph_->add_row(v, u);
        graph_->add_to_rows(u, v, true, [&](int w, bool) {
            if (phase.clifford()) graph_->phase(w).turn(share.eighths);
            else graph_->phase(w) += share;
        });
        enqueue_all(graph_->row(u));
        enqueue_all(graph_->row(v));
        graph_->discard(u);
        graph_->discard(v);
    }

    void hang(int v, int hub) {
        zx::hang(*graph_, v, hub, [&](const auto& touched) { enqueue_all(touched); });
    }

    // A Pauli vertex on parameters alone makes the value zero unless they have its parity. One of them can then be
    // replaced everywhere else, which lets more gadgets fuse and shows contradictions as a zero scalar.
    void solve_for_parameter(int u) {
        bool solved = false;
        graph_->row(u).for_each([&](int p) { solved |= graph_->degree(p) == 1; });
        if (!solved) hang(graph_->neighbours(u).last(), u);
    }

    // Two gadgets on the same parity add their angles.
    void fuse_gadget(int hub, int leaf) {
        agenda_.mark_hub(hub);
        Set targets = graph_->neighbours(hub);
        targets.toggle(leaf);
        std::vector<int>& seen = agenda_.hubs_seen;
        const std::size_t mask = seen.size() - 1;
        std::size_t slot = targets.hash() & mask;
        for (; seen[slot] >= 0; slot = (slot + 1) & mask) {
            const int other = seen[slot], other_leaf = other == hub ? -1 : leaf_beside(other, targets);
            if (other_leaf < 0) continue;
            turn_vertex(*graph_, other_leaf, graph_->phase(leaf),
                        graph_->phase(hub).eighths != graph_->phase(other).eighths);
            graph_->remove(hub);
            graph_->discard(leaf);
            graph_->scalar.roots += 2;
            enqueue(other_leaf);
            enqueue_all(targets);
            return;
        }
        seen[slot] = hub;
        if (++agenda_.hubs_filed > mask / 2 + mask / 4) forget_hubs();
    }

    // The leaf of `hub`, if it is still a gadget on exactly these targets; otherwise -1.
    int leaf_beside(int hub, const Set& targets) const {
        if (!graph_->alive(hub) || !graph_->phase(hub).pauli() || graph_->degree(hub) != targets.count() + 1) return -1;
        Set extra = graph_->neighbours(hub);
        extra ^= targets;
        if (extra.count() != 1) return -1;
        const int leaf = extra.first();
        return graph_->summed(leaf) && graph_->degree(leaf) == 1 ? leaf : -1;
    }

    // Entries go stale as hubs change, so a table that fills up is started afresh.
    void forget_hubs() {
        for (int& hub : agenda_.hubs_seen) {
            if (hub >= 0 && graph_->alive(hub)) agenda_.queue_hub(hub);
            hub = -1;
        }
        agenda_.hubs_filed = 0;
    }

    bool remove_twins() {
        agenda_.twins_seen.assign(agenda_.hubs_seen.size(), -1);
        return remove_supplementary_twins(*graph_, agenda_.twins_seen,
                                          [&](const Set& touched) { enqueue_all(touched); });
    }

    G* const graph_;
    Agenda& agenda_;
    Team& team_;
    const int cap_;
    unsigned visits_ = 0;
};

}  // namespace zx
