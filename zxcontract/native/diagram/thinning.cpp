// Trading edges for Clifford spiders, so that a diagram can be partitioned with fewer cuts.
//
// Simplification makes cliques and bicliques. These are the ways back that the last appendix of arXiv 2409.00828
// suggests. Each is taken only if it lowers the number of edges, so repetition stops, and none changes the T-count.
#include "diagram/diagram.hpp"

namespace zx {
namespace {

// A set of summed vertices, with the number of neighbours that every vertex has in it.
class CountedSet {
   public:
    explicit CountedSet(const Diagram& diagram) : diagram_(diagram) {}

    SparseRow members;
    std::vector<int> near;  // every vertex that is or has been a member or a neighbour of one

    int neighbours_in(int v) const { return std::max(counts_[v], 0); }
    // The edges from v into the set, less the edges that are missing.
    int surplus(int v) const { return 2 * neighbours_in(v) - members.count(); }

    void reset(const SparseRow& wanted) {
        for (int v : near) counts_[v] = -1;
        counts_.resize(diagram_.size(), -1);
        near.clear();
        members.clear();
        wanted.for_each([&](int v) {
            if (diagram_.summed(v)) toggle(v);
        });
    }

    void toggle(int v) {
        members.toggle(v);
        const int change = members.test(v) ? 1 : -1;
        add(v, 0);
        diagram_.row(v).for_each([&](int w) {
            if (diagram_.summed(w)) add(w, change);
        });
    }

   private:
    void add(int v, int change) {
        if (counts_[v] < 0) {
            counts_[v] = 0;
            near.push_back(v);
        }
        counts_[v] += change;
    }

    const Diagram& diagram_;
    std::vector<int> counts_;
};

class Thinner {
   public:
    Thinner(Diagram& diagram, Team& team) : diagram_(diagram), team_(team), set_(diagram) {}

    void run() {
        while (sweep([&](int v) { return rebase_gadget(v); })) {
        }
        // Large gains go first, since a small one can spoil them.
        for (int least = 1024; least >= 2; least -= (least + 2) / 3) {
            while (sweep([&](int v) {
                return (diagram_.degree(v) + 1) * diagram_.degree(v) >= least && toggle_clique(v, least);
            })) {
            }
        }
        for (int least = 32; least >= 2; least /= 2) {
            while (sweep([&](int v) { return toggle_biclique(v, least); })) {
            }
        }
    }

   private:
    template <class Rewrite>
    bool sweep(Rewrite&& rewrite) {
        bool changed = false;
        for (int v = diagram_.parameters; v < diagram_.size(); ++v) {
            if (diagram_.degree(v) > 2 && rewrite(v)) changed = true;
            team_.poll();
        }
        return changed;
    }

    // Undoes a gadget: its leaf becomes a plain spider again, and one of its targets becomes the leaf instead.
    bool rebase_gadget(int hub) {
        if (!diagram_.phase(hub).pauli()) return false;
        int best = -1, best_change = 0;
        diagram_.row(hub).for_each([&](int v) {
            if (!diagram_.summed(v) || diagram_.degree(v) == 1) return;
            SparseRow others = diagram_.row(hub), moved = diagram_.row(v);
            others.toggle(v);
            moved.toggle(hub);
            int change = -2 * moved.count();  // in the sum of degrees
            const auto count = [&](int w) {
                SparseRow row = diagram_.row(w);
                if (others.test(w)) row ^= moved;
                if (moved.test(w)) row ^= others;
                change += row.count() - diagram_.degree(w);
            };
            others.for_each(count);
            moved.without(others).for_each(count);
            if (change < best_change) {
                best = v;
                best_change = change;
            }
        });
        if (best >= 0) hang(diagram_, best, hub, [](const SparseRow&) {});
        return best >= 0;
    }

    // Local complementation backwards: a new spider of phase pi/2 stands for all the edges within a set.
    bool toggle_clique(int seed, int least_gain) {
        set_.reset(diagram_.row(seed));
        set_.toggle(seed);
        for (;;) {
            int best = -1, best_gain = 0;
            for (int v : set_.near) {
                const int gain = set_.members.test(v) ? -set_.surplus(v) : set_.surplus(v) - 1;
                if (gain <= best_gain) continue;
                best = v;
                best_gain = gain;
            }
            if (best < 0) break;
            set_.toggle(best);
        }
        const SparseRow& members = set_.members;
        int gain = -members.count() * (members.count() + 1) / 2;
        members.for_each([&](int v) { gain += set_.neighbours_in(v); });
        if (gain < least_gain) return false;
        diagram_.turn_parity(members, 1);
        add_spider(members, {2}, seed);
        diagram_.scalar.roots -= 1;
        diagram_.scalar.turn({7});
        return true;
    }

    // The bialgebra rule backwards: two new spiders stand for all the edges between two sets.
    bool toggle_biclique(int seed, int least_gain) {
        SparseRow side = diagram_.row(seed);
        int gain = 0;
        for (int round = 0; round < 6; ++round) {
            set_.reset(side);
            side.clear();
            gain = -set_.members.count() - 1;
            for (int v : set_.near) {
                if (set_.surplus(v) <= 1 || set_.members.test(v)) continue;
                side.toggle(v);
                gain += set_.surplus(v) - 1;
            }
        }
        if (gain < least_gain) return false;
        diagram_.couple(side, set_.members);
        const int first = add_spider(side, {}, seed);
        diagram_.toggle_edge(first, add_spider(set_.members, {}, seed));
        diagram_.scalar.roots -= 2;
        return true;
    }

    int add_spider(const SparseRow& neighbours, Phase phase, int beside) {
        diagram_.origins.push_back(diagram_.origins[beside]);
        return diagram_.add_vertex(phase, neighbours);
    }

    Diagram& diagram_;
    Team& team_;
    CountedSet set_;
};

}  // namespace

Diagram Diagram::thinned(Team& team) const {
    Diagram result = *this;
    Thinner(result, team).run();
    result.compact();
    return result;
}

}  // namespace zx
