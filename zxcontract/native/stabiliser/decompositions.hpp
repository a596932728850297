// Stabiliser decompositions: ways to write a graph as a sum of graphs with fewer non-Clifford spiders.
//
// With w = e^{i pi/4}, taking pi/4 from the phases of some T spiders x leaves them Clifford and a factor w^|x|. Each
// decomposition writes that factor as a sum of quadratic phases on affine subspaces.
#pragma once

#include <array>

#include "diagram/graph.hpp"

namespace zx {

enum class Decomposition { Cats, Bss, Pairs, Cut };

struct SpiderSplit {
    enum Kind { Cut, Pair, Cat, Bss } kind;
    std::array<int, 6> legs{};
    int count = 0;
    int hub = -1;  // of a cat whose legs already have even or odd parity; without one, a leg is added to make it so

    int terms() const {
        if (kind == Bss) return 7;
        const int all_legs = hub < 0 ? count + 1 : count;
        return kind == Cat && all_legs > 4 ? 3 : 2;
    }
};

// The most vertices that a term adds.
inline constexpr int kSpareVertices = 2;

// Cats in order of terms per T spider (Kissinger, van de Wetering and Vilmart, arXiv 2202.09202). A hub's
// parameters count as one more leg, whose T spider is left on the parameters.
template <class Row>
SpiderSplit best_cat(const Graph<Row>& graph, const Row* among) {
    // By the number of T legs.
    static constexpr int kMerit[] = {0, 0, 0, 2, 5, 3, 4}, kMeritWithParameters[] = {0, 0, 1, 3, 1, 3, 0};
    SpiderSplit best{SpiderSplit::Cat};
    int best_merit = 0;
    for (int hub = graph.parameters; hub < graph.size(); ++hub) {
        if (!graph.phase(hub).pauli() || (among && !among->test(hub)) || graph.degree(hub) > 6 + graph.parameters)
            continue;
        SpiderSplit cat{SpiderSplit::Cat, {}, 0, hub};
        bool usable = true;
        graph.row(hub).for_each([&](int v) {
            if (!graph.summed(v)) cat.hub = -1;
            else if (cat.count == 6 || !graph.phase(v).t_like()) usable = false;
            else cat.legs[cat.count++] = v;
        });
        if (!usable) continue;
        const int merit = cat.hub < 0 ? kMeritWithParameters[cat.count] : kMerit[cat.count];
        if (merit > best_merit) {
            best = cat;
            best_merit = merit;
        }
    }
    return best;
}

// Cutting a spider fuses the other two legs of every cat on three that holds it. With three or more of those it
// removes more T spiders a term than any cat does.
template <class Row>
int most_shared_leg(const Graph<Row>& graph, const Row* among) {
    static thread_local std::vector<int> shares;
    shares.assign(graph.size(), 0);
    for (int hub = graph.parameters; hub < graph.size(); ++hub) {
        if (!graph.phase(hub).pauli() || graph.degree(hub) != 3 || (among && !among->test(hub))) continue;
        int t_legs = 0;
        graph.row(hub).for_each([&](int v) {
            if (graph.summed(v) && graph.phase(v).t_like()) ++t_legs;
        });
        if (t_legs == 3) graph.row(hub).for_each([&](int v) { ++shares[v]; });
    }
    const auto most = std::ranges::max_element(shares);
    return *most >= 3 ? static_cast<int>(most - shares.begin()) : -1;
}

// Splits spiders of `among`, or of the whole graph if that has no dead vertices.
// A copy in each of its callers would only slow the build.
template <class Row>
[[gnu::noinline]] SpiderSplit choose_split(const Graph<Row>& graph, Decomposition decomposition,
                                           const Row* among = nullptr) {
    SpiderSplit spiders{SpiderSplit::Bss};
    int busiest = -1, busiest_degree = -1;
    bool other_angles = false;
    for (int v = graph.parameters; v < graph.size(); ++v) {
        if (graph.phase(v).clifford() || (among && !among->test(v))) continue;
        if (graph.phase(v).t_like() && spiders.count < 6) spiders.legs[spiders.count++] = v;
        other_angles |= !graph.phase(v).t_like();
        if (graph.degree(v) > busiest_degree) {
            busiest = v;
            busiest_degree = graph.degree(v);
        }
    }
    if (decomposition == Decomposition::Cats) {
        if (const int shared = most_shared_leg(graph, among); shared >= 0) return {SpiderSplit::Cut, {shared}, 1};
        if (const SpiderSplit cat = best_cat(graph, among); cat.count) return cat;
        if (spiders.count >= 5) return {SpiderSplit::Cat, spiders.legs, 5};  // five T spiders to three terms with one
    }
    if (decomposition == Decomposition::Bss && spiders.count == 6) return spiders;
    if (decomposition != Decomposition::Cut && spiders.count >= 2 &&
        !(other_angles && decomposition == Decomposition::Cats))
        return {SpiderSplit::Pair, spiders.legs, 2};
    return {SpiderSplit::Cut, {busiest}, 1};
}

template <class Row>
class TermWriter {
   public:
    TermWriter(Graph<Row>& graph, const SpiderSplit& split) : graph_(graph), split_(split) {}

    void write(int term) {
        if (split_.kind == SpiderSplit::Cut) return graph_.fix(split_.legs[0], term);
        if (split_.kind == SpiderSplit::Cat) make_parity_even();
        turn_legs(-1);
        if (split_.kind == SpiderSplit::Pair) return pair(term);
        if (split_.kind == SpiderSplit::Bss) return bss(term);
        cat(term);
    }

   private:
    // [equal] i^x + w [different]
    void pair(int term) {
        identify(split_.legs[1], term);
        if (term) graph_.scalar.turn({1});
        else graph_.phase(split_.legs[0]).turn(2);
    }

    // On even weights 0, 2, 4, 6 the factor is 1, i, -1, -i. A constant and i^|x| give the middle two.
    void cat(int term) {
        const bool large = split_.count > 4;
        if (term == 0) return extremes(large ? 2.0 : Complex(1, -1));
        if (!large) return graph_.scalar.turn({2});
        graph_.scalar.scale({-0.5, term == 1 ? 0.5 : -0.5});
        if (term == 2) turn_legs(2);
    }

    // Bravyi, Smith and Smolin (arXiv 1506.01396). The pentagon and the pentagram cancel on weight 3, and tell
    // weight 1 from weight 5.
    void bss(int term) {
        const Complex even(-0.5, 0.5), odd = eighth_root(3) / 2.0;
        if (term == 0) return extremes(2.0);
        if (term <= 2) {
            graph_.scalar.scale((term == 1 ? even + odd : even - odd) / 2.0);
            return turn_legs(4 * (term - 1));
        }
        graph_.constrain(leg_set(), term != 3);
        graph_.scalar.scale(term == 3 ? std::conj(even) : term == 4 ? odd * Complex(0, 1) : eighth_root(1) / 2.0);
        if (term <= 4) return turn_legs(2);
        for (int at = 0; at < 5; ++at) graph_.toggle_edge(split_.legs[at], split_.legs[(at + term - 4) % 5]);
    }

    // The correction at all zeros and, for an even count, all ones.
    void extremes(Complex coefficient) {
        graph_.scalar.scale(coefficient);
        if (split_.count & 1) {
            for (int at = 0; at < split_.count; ++at) graph_.fix(split_.legs[at], false);
            return;
        }
        for (int at = 1; at < split_.count; ++at) identify(split_.legs[at], false);
        graph_.phase(split_.legs[0]).turn(-2);
    }

    void make_parity_even() {
        if (split_.hub < 0) {
            split_.legs[split_.count++] = graph_.add_vertex();
            graph_.constrain(leg_set(), false);
        } else if (graph_.phase(split_.hub).eighths) {
            // Renames x to 1 - x on one leg.
            const int leg = split_.legs[0];
            graph_.scalar.turn(graph_.phase(leg));
            graph_.phase(leg) = -graph_.phase(leg);
            graph_.turn_parity(graph_.row(leg), 2);
        }
    }

    // Keeps only the terms where this leg is the first one, xor `flip`.
    void identify(int leg, bool flip) {
        Row first;
        first.toggle(split_.legs[0]);
        graph_.substitute(leg, first, flip);
        turn_vertex(graph_, split_.legs[0], graph_.phase(leg), flip);
        graph_.remove(leg);
    }

    void turn_legs(int eighths) {
        for (int at = 0; at < split_.count; ++at) graph_.phase(split_.legs[at]).turn(eighths);
    }

    Row leg_set() const {
        Row set;
        for (int at = 0; at < split_.count; ++at) set.toggle(split_.legs[at]);
        return set;
    }

    Graph<Row>& graph_;
    SpiderSplit split_;
};

}  // namespace zx
