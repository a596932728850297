// Removes Clifford spiders and fuses phase gadgets, with the scalar exact and parameters left in place.
//
// The rules are those of Kissinger and van de Wetering (arXiv 1903.10477), read as sums. Each one removes a vertex,
// or turns a Pauli vertex into a hub without unmaking another, so repetition stops.
#pragma once

#include <climits>
#include <functional>

#include "core/diagram/graph.hpp"

namespace zx {

template <class Row>
class Simplifier {
   public:
    // Rewrites of low degree go first, which keeps the graph sparse for as long as possible. No rewrite joins more
    // than `cap` non-Clifford spiders to each other: without that, deep circuits fill the adjacency matrix.
    void run(Graph<Row>& graph, int first_limit = INT_MAX, int cap = INT_MAX, const std::function<void()>& poll = {},
             int last_limit = INT_MAX) {
        g_ = &graph;
        cap_ = cap;
        marks_.assign(graph.size(), 0);
        hubs_seen_.assign(std::size_t{4} << highest(graph.size() + 1), -1);
        hubs_filed_ = 0;
        queue_.clear(), hub_queue_.clear(), deferred_.clear();
        for (int v = graph.parameters; v < graph.size(); ++v) enqueue(v);
        for (limit_ = first_limit; !graph.scalar.zero(); limit_ += limit_ / 2 + 1) {
            do drain(poll);
            while (deferred_.empty() && !graph.scalar.zero() && remove_supplementary_twins());
            if (deferred_.empty() || limit_ >= last_limit) break;
            std::sort(deferred_.begin(), deferred_.end());
            for (int v : deferred_) marks_[v] &= ~kDeferred, enqueue(v);
            deferred_.clear();
        }
    }

   private:
    static constexpr int kMostProbes = 16;  // thousands of twins must not each be compared with all the others
    enum Mark : unsigned char { kQueued = 1, kHubQueued = 2, kDeferred = 4, kHub = 8 };

    void drain(const std::function<void()>& poll) {
        while (!(queue_.empty() && hub_queue_.empty()) && !g_->scalar.zero()) {
            // Gadgets wait until the Clifford rules are spent, since those would only undo them.
            const bool gadgets = queue_.empty();
            batch_.clear();
            batch_.swap(gadgets ? hub_queue_ : queue_);
            for (int v : batch_) {
                marks_[v] &= gadgets ? ~kHubQueued : ~kQueued;
                if (g_->alive(v)) visit(v, gadgets);
                if (poll && !(++visits_ & 255)) poll();
            }
        }
    }

    void push(int v, Mark mark, std::vector<int>& list) {
        if (marks_[v] & mark) return;
        marks_[v] |= mark;
        list.push_back(v);
    }

    void enqueue(int v) {
        if (g_->summed(v) && g_->alive(v) && (g_->phase(v).clifford() || g_->degree(v) <= 1)) push(v, kQueued, queue_);
    }
    void enqueue(const Row& set) {
        set.for_each([&](int v) { enqueue(v); });
    }

    // Whether a rewrite may join v's neighbours to others now. If it is only too early, `waiting` is tried again.
    bool allowed(int v, int waiting) {
        const int degree = g_->degree(v);
        if (degree > limit_) return push(waiting, kDeferred, deferred_), false;
        if (degree <= cap_) return true;
        int costly = 0;
        g_->row(v).for_each([&](int w) { costly += g_->summed(w) && (!g_->phase(w).clifford() || marks_[w] & kHub); });
        return costly <= cap_;
    }

    void visit(int u, bool gadgets) {
        const Phase phase = g_->phase(u);
        if (g_->row(u).empty()) return remove_isolated(u);
        if (!phase.clifford()) return remove_lone_pair(u);
        if (!phase.pauli()) {
            if (allowed(u, u)) complement(u);
            return;
        }
        const int degree = g_->degree(u);
        if (degree > limit_) return push(u, kDeferred, deferred_);

        // The cheapest neighbour to solve u's constraint for: Clifford if there is one, and then of least degree.
        int best = -1, best_cost = INT_MAX;
        g_->row(u).for_each([&](int v) {
            if (!g_->summed(v)) return;
            const int cost = g_->degree(v) + (degree <= 2 || g_->phase(v).clifford() ? 0 : INT_MAX / 2);
            if (cost < best_cost) best = v, best_cost = cost;
        });
        if (best < 0) return solve_for_parameter(u);
        if (degree <= 2) return pivot(u, best);
        if (g_->phase(best).clifford()) {
            if (allowed(best, u) && allowed(u, u)) pivot(u, best);
            return;
        }
        if (!gadgets) return push(u, kHubQueued, hub_queue_);
        if (g_->degree(best) > 1) {
            if (!allowed(best, u) || !allowed(u, u)) return;
            enqueue(g_->hang(best, u));
        }
        fuse_gadget(u, best);
    }

    // Sum over x of e^{i phase x}.
    void remove_isolated(int v) {
        const Phase phase = g_->phase(v);
        g_->remove(v);
        if (!phase.clifford() || phase.eighths == 4) return g_->scalar.scale(phase.one_plus_unit());
        g_->scalar.roots += phase.eighths ? 1 : 2;
        if (phase.eighths) g_->scalar.turn({phase.eighths == 2 ? 1 : 7});
    }

    void remove_lone_pair(int v) {
        const int w = g_->row(v).first();
        if (g_->degree(v) > 1 || !g_->summed(w) || g_->degree(w) > 1 || g_->phase(w).clifford()) return;
        g_->scalar.scale(g_->phase(v).one_plus_unit(false) + g_->phase(w).unit() * g_->phase(v).one_plus_unit(true));
        g_->remove(v);
        g_->remove(w);
    }

    // Local complementation: with S the parity of the neighbours, 1 + (+-i)(-1)^S = sqrt(2) e^{+-i pi/4} (-+i)^S.
    void complement(int v) {
        const int sign = g_->phase(v).eighths == 2 ? 1 : -1;
        const Row neighbours = g_->remove(v);
        g_->scalar.roots += 1;
        g_->scalar.turn({sign & 7});
        g_->turn_parity(neighbours, -sign);
        enqueue(neighbours);
    }

    // Summing a Pauli vertex u gives 2 when its neighbours' parity matches its phase, and so decides x_v. With one
    // neighbour this is copying, with two it is fusion, and with more it is a pivot, for which v must be Clifford.
    void pivot(int u, int v) {
        const bool flip = g_->phase(u).eighths;
        Row others = g_->remove(u);
        others.toggle(v);
        const Row touched = g_->substitute(v, others, flip);
        const Phase phase = g_->phase(v);
        g_->remove(v);
        g_->scalar.roots += 2;
        if (phase.clifford()) g_->turn_parity(others, phase.eighths / 2, flip);
        else if (!others.empty()) g_->turn_vertex(others.first(), phase, flip);
        else if (flip) g_->scalar.turn(phase);
        enqueue(others);
        enqueue(touched);
    }

    // A Pauli vertex on parameters alone makes the value zero unless they have its parity. One of them can then be
    // replaced everywhere else, which lets more gadgets fuse and shows contradictions as a zero scalar.
    void solve_for_parameter(int u) {
        bool solved = false;
        g_->row(u).for_each([&](int p) { solved |= g_->degree(p) == 1; });
        if (!solved) enqueue(g_->hang(g_->row(u).last(), u));
    }

    // Two gadgets on the same parity add their angles.
    void fuse_gadget(int hub, int leaf) {
        marks_[hub] |= kHub;
        Row targets = g_->row(hub);
        targets.toggle(leaf);
        const std::size_t mask = hubs_seen_.size() - 1;
        std::size_t slot = targets.hash() & mask;
        for (; hubs_seen_[slot] >= 0; slot = (slot + 1) & mask) {
            const int other = hubs_seen_[slot], other_leaf = other == hub ? -1 : leaf_beside(other, targets);
            if (other_leaf < 0) continue;
            g_->turn_vertex(other_leaf, g_->phase(leaf), g_->phase(hub).eighths != g_->phase(other).eighths);
            g_->remove(hub);
            g_->remove(leaf);
            g_->scalar.roots += 2;
            enqueue(other_leaf);
            enqueue(targets);
            return;
        }
        hubs_seen_[slot] = hub;
        if (++hubs_filed_ > mask / 2 + mask / 4) forget_hubs();
    }

    // The leaf of `hub`, if it is still a gadget on exactly these targets; otherwise -1.
    int leaf_beside(int hub, const Row& targets) const {
        if (!g_->alive(hub) || !g_->phase(hub).pauli() || g_->degree(hub) != targets.count() + 1) return -1;
        Row extra = g_->row(hub);
        extra ^= targets;
        if (extra.count() != 1) return -1;
        const int leaf = extra.first();
        return g_->summed(leaf) && g_->degree(leaf) == 1 ? leaf : -1;
    }

    // Two spiders with the same neighbours act through the parity s of their variables, with weight
    // 1 +- e^{i(a + b)} for s = 0 and e^{ia} + e^{ib} for s = 1. If either vanishes, s is fixed and both go.
    bool remove_supplementary_twins() {
        bool removed = false;
        twins_seen_.assign(hubs_seen_.size(), -1);
        const std::size_t mask = twins_seen_.size() - 1;
        Row key;
        for (int v = g_->parameters; v < g_->size(); ++v) {
            for (int joined = 0; joined < 2 && g_->alive(v) && !g_->phase(v).clifford(); ++joined) {
                key = g_->row(v);
                if (joined) key.toggle(v);
                std::size_t slot = key.hash() & mask;
                for (int tries = 0; tries < kMostProbes && twins_seen_[slot] >= 0 && g_->alive(v);
                     ++tries, slot = (slot + 1) & mask)
                    removed |= remove_if_supplementary(twins_seen_[slot], v, key, joined);
                twins_seen_[slot] = v;
            }
        }
        return removed;
    }

    bool remove_if_supplementary(int u, int v, const Row& key, bool joined) {
        if (u == v || !g_->alive(u) || g_->degree(u) != g_->degree(v)) return false;
        Row other_key = g_->row(u);
        if (joined) other_key.toggle(u);
        if (!(key == other_key)) return false;
        Phase sum = g_->phase(u), difference = g_->phase(u);
        sum += g_->phase(v), difference += -g_->phase(v);
        sum.turn(4 * joined);
        const bool odd = sum.pauli() && sum.eighths;
        if (!odd && !(difference.pauli() && difference.eighths)) return false;
        g_->scalar.scale(odd ? g_->phase(v).unit() * difference.one_plus_unit() : sum.one_plus_unit());
        g_->remove(u);
        const Row neighbours = g_->remove(v);
        g_->turn_parity(neighbours, 2 * odd);
        enqueue(neighbours);
        return true;
    }

    // Entries go stale as hubs change, so a crowded table is filled afresh.
    void forget_hubs() {
        for (int& hub : hubs_seen_) {
            if (hub >= 0 && g_->alive(hub)) push(hub, kHubQueued, hub_queue_);
            hub = -1;
        }
        hubs_filed_ = 0;
    }

    Graph<Row>* g_ = nullptr;
    int limit_ = 0, cap_ = 0;
    unsigned visits_ = 0;
    std::size_t hubs_filed_ = 0;
    std::vector<unsigned char> marks_;
    std::vector<int> queue_, hub_queue_, batch_, deferred_;
    std::vector<int> hubs_seen_, twins_seen_;  // open addressing, by the hash of a gadget's targets or of a row
};

}  // namespace zx
