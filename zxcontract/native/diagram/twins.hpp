// Supplementary twins: non-Clifford spiders with the same neighbours, whose phases make both removable.
//
// Twins act through the parity s of their variables, with weight 1 +- e^{i(a + b)} for s = 0 and e^{ia} + e^{ib} for
// s = 1. The minus is for twins that are joined. If either weight vanishes, s is fixed and both go.
#pragma once

#include <vector>

#include "common/bits.hpp"
#include "diagram/phase.hpp"

namespace zx {

struct TwinPhases {
    Phase sum, difference;

    TwinPhases(const Phase& a, const Phase& b, bool joined) : sum(a), difference(a) {
        sum += b;
        difference += -b;
        if (joined) sum.turn(4);
    }

    bool odd() const { return sum.pauli() && sum.eighths; }
    bool supplementary() const { return odd() || (difference.pauli() && difference.eighths); }
};

constexpr int kMostTwinProbes = 16;  // thousands of twins must not each be compared with all the others

// False only if the graph has no supplementary twins. It needs no order in the rows, and so spares sorting them all.
template <class G>
bool may_have_twins(const G& graph) {
    struct HashedRow {
        Word key;
        int vertex, next;
    };
    const auto weight = [](Word v) { return (v + 0x9e3779b9) * (v + 1); };
    std::vector<HashedRow> entries;
    entries.reserve(2 * graph.size());
    std::vector<int> heads(std::size_t{2} << highest(graph.size() + 1), -1);
    for (int v = graph.parameters; v < graph.size(); ++v) {
        if (!graph.alive(v) || graph.phase(v).clifford()) continue;
        Word key = 0;
        graph.row(v).for_each([&](int w) { key += weight(w); });
        for (const bool joined : {false, true}) {
            if (joined) key += weight(v);
            int& head = heads[mixed(key) & (heads.size() - 1)];
            for (int at = head, tries = 0; at >= 0; at = entries[at].next) {
                if (++tries > kMostTwinProbes) return true;
                if (entries[at].key != key) continue;
                if (TwinPhases(graph.phase(entries[at].vertex), graph.phase(v), joined).supplementary()) return true;
            }
            entries.push_back({key, v, head});
            head = entries.size() - 1;
        }
    }
    return false;
}

// Removes u and v if they are supplementary twins. `key` is v's neighbours, with v itself if they are to be joined.
template <class G, class Touched>
bool remove_if_supplementary(G& graph, int u, int v, const typename G::Set& key, bool joined, Touched&& touched) {
    const TwinPhases phases(graph.phase(u), graph.phase(v), joined);
    if (!phases.supplementary()) return false;
    typename G::Set other_key = graph.neighbours(u);
    if (joined) other_key.toggle(u);
    if (!(key == other_key)) return false;
    graph.scalar.scale(phases.odd() ? graph.phase(v).unit() * phases.difference.one_plus_unit()
                                    : phases.sum.one_plus_unit());
    graph.remove(u);
    const typename G::Set neighbours = graph.neighbours(v);
    graph.remove(v);
    if (phases.odd()) neighbours.for_each([&](int w) { graph.phase(w).turn(4); });
    touched(neighbours);
    return true;
}

// One pass over the graph, which calls `touched` with the neighbours of each pair that goes. `seen` is an empty table
// for open addressing, by the hash of a row.
template <class G, class Touched>
bool remove_supplementary_twins(G& graph, std::vector<int>& seen, Touched&& touched) {
    if (!G::kOrdered && !may_have_twins(graph)) return false;
    bool removed = false;
    const std::size_t mask = seen.size() - 1;
    typename G::Set key;
    for (int v = graph.parameters; v < graph.size(); ++v) {
        for (int joined = 0; joined < 2 && graph.alive(v) && !graph.phase(v).clifford(); ++joined) {
            if (joined) key.toggle(v);
            else key = graph.neighbours(v);
            std::size_t slot = key.hash() & mask;
            for (int tries = 0; tries < kMostTwinProbes && seen[slot] >= 0 && graph.alive(v); ++tries) {
                if (const int u = seen[slot]; u != v && graph.alive(u) && graph.degree(u) == graph.degree(v))
                    removed |= remove_if_supplementary(graph, u, v, key, joined, touched);
                slot = (slot + 1) & mask;
            }
            seen[slot] = v;
        }
    }
    return removed;
}

}  // namespace zx
