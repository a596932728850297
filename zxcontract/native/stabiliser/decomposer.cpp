#include "stabiliser/decomposer.hpp"

#include <optional>

#include "diagram/simplifier.hpp"

namespace zx {
namespace {

// A simplified graph as a term, and the components that still need decomposing, largest first.
template <class Row>
class Factorised {
   public:
    Term term;
    std::vector<Row> components;

    explicit Factorised(const Graph<Row>& graph) : graph_(graph) {
        term.scalar = graph.scalar;
        Row seen;
        for (int p = 0; p < graph.parameters; ++p) {
            seen.toggle(p);
            term.eighths.push_back(static_cast<std::uint8_t>(graph.phase(p).eighths));
            term.couplings.push_back(mask_of(p) & low_bits(p));
            if (graph.phase(p).rest != 0) term.factors.push_back({bit(p), {1.0, std::polar(1.0, graph.phase(p).rest)}});
        }
        for (int start = graph.parameters; start < graph.size(); ++start) {
            if (!graph.alive(start) || seen.test(start)) continue;
            Row component, frontier;
            component.toggle(start);
            frontier.toggle(start);
            seen.toggle(start);
            while (!frontier.empty()) {
                const int v = frontier.last();
                frontier.toggle(v);
                const Row fresh = graph.row(v).without(seen);
                component ^= fresh;
                frontier ^= fresh;
                seen ^= fresh;
            }
            if (!add_factor(component)) components.push_back(std::move(component));
        }
        std::ranges::stable_sort(components, std::greater{}, &Row::count);
    }

   private:
    Word mask_of(int v) const {
        Word mask = 0;
        if (graph_.parameters) graph_.row(v).for_each([&](int p) { mask |= graph_.summed(p) ? 0 : bit(p); });
        return mask;
    }

    // A lone spider, or a gadget on parameters alone, depends on just one parity of them.
    bool add_factor(const Row& component) {
        const int first = component.first(), last = component.last();
        if (first == last) {
            const Phase& phase = graph_.phase(first);
            if (!phase.pauli()) {
                term.factors.push_back({mask_of(first), {phase.one_plus_unit(false), phase.one_plus_unit(true)}});
                return true;
            }
            const int odd = phase.eighths / 4;
            term.factors.push_back({mask_of(first), {1.0 - odd, 1.0 * odd}, Term::Factor::Constraint, odd});
            term.scalar.roots += 2;
            return true;
        }
        const int hub = graph_.phase(first).pauli() ? first : last, leaf = first + last - hub;
        if (component.count() > 2 || !graph_.phase(hub).pauli() || graph_.degree(leaf) > 1) return false;
        Phase angle = graph_.phase(leaf);
        if (graph_.phase(hub).eighths) {
            term.scalar.turn(angle);
            angle = -angle;
        }
        term.scalar.roots += 2;
        term.factors.push_back({mask_of(hub),
                                {1.0, angle.unit()},
                                angle.rest == 0 ? Term::Factor::Turn : Term::Factor::General,
                                angle.eighths});
        return true;
    }

    const Graph<Row>& graph_;
};

// Calls visit(graph) on the parameters and this component alone, in the narrowest rows that hold them.
template <class Row, class Visit>
void with_component(const Graph<Row>& graph, const Row& component, Visit&& visit) {
    const auto extract = [&]<class Narrow>(Narrow) {
        Graph<Narrow> part;
        part.parameters = graph.parameters;
        part.vertices.reserve(graph.parameters + component.count() + kSpareVertices);
        part.vertices.resize(graph.parameters);
        static thread_local std::vector<int> renamed;
        renamed.resize(std::max<std::size_t>(renamed.size(), graph.size()));
        for (int p = 0; p < graph.parameters; ++p) renamed[p] = p;
        component.for_each([&](int v) { renamed[v] = part.add_vertex(graph.phase(v)); });
        component.for_each([&](int v) {
            graph.row(v).for_each([&](int w) {
                part.row(renamed[v]).toggle(renamed[w]);
                if (!graph.summed(w)) part.row(w).toggle(renamed[v]);
            });
        });
        visit(part);
    };
    const int needed = graph.parameters + component.count() + kSpareVertices;
    if (needed <= 64) extract(FixedRow<1>{});
    else if (needed <= 256) extract(FixedRow<4>{});
    else extract(SparseRow{});
}

template <class Row>
constexpr int kCapacity = std::is_same_v<Row, SparseRow> ? INT_MAX : 8 * int(sizeof(Row));

template <class Row>
Sum tile_of(const Graph<Row>& graph) {
    return Sum(std::min(graph.parameters, kTileBits));
}

class Decomposer {
   public:
    double terms = 0;
    Word first = 0;  // the assignment at which the tile under way begins

    Decomposer(Decomposition decomposition, Team& team) : decomposition_(decomposition), team_(team) {}

    template <class Row>
    void simplify(Graph<Row>& graph) {
        Simplifier(graph, agenda_, team_).run();
        if (++visits_ % 64 == 0 || graph.size() > 64) team_.poll();
    }

    // Adds this share of a simplified graph's value to the sum.
    template <class Row>
    void add(const Graph<Row>& graph, Share share, Sum& sum) {
        if (graph.scalar.zero()) {
            if (share.index == 0) ++terms;
            return;
        }
        const Factorised<Row> parts(graph);
        if (parts.components.empty()) {
            if (share.index != 0) return;
            ++terms;
            evaluator_.add(parts.term, first, sum);
            return;
        }
        if (parts.components.size() == 1)
            return split_whole(graph, parts, share, [&](const auto& term, Share next) { add(term, next, sum); });
        // Every share would repeat the smaller components, so unless they are far smaller one share takes it all.
        if (share.count > 1 && parts.components[1].count() + 5 * highest(share.count) > parts.components[0].count()) {
            if (share.index) return;
            share = {};
        }
        Sum product = tile_of(graph);
        evaluator_.add(parts.term, first, product);
        normalise(product.values, product.exponent);
        for (std::size_t at = parts.components.size(); at-- && !product.zero();)
            product.multiply(component_value(graph, parts.components[at], at ? Share{} : share));
        sum.add(product);
    }

    template <class Row>
    Sum component_value(const Graph<Row>& graph, const Row& component, Share share) {
        Sum value = tile_of(graph);
        with_component(graph, component, [&](const auto& part) {
            split(part, share, [&](const auto& term, Share next) { add(term, next, value); });
        });
        normalise(value.values, value.exponent);
        return value;
    }

    template <class Row>
    void list(const Graph<Row>& graph, Share share, std::vector<Term>& listed) {
        if (graph.scalar.zero()) return;
        const Factorised<Row> parts(graph);
        if (!parts.components.empty())
            split_whole(graph, parts, share, [&](const auto& term, Share next) { list(term, next, listed); });
        else if (!share.index) listed.push_back(parts.term);
    }

    // Goes on into one term of each split, the larger ones more often, since terms differ greatly in size.
    template <class Row>
    void walk(const Graph<Row>& graph, double weight, Random& random, Effort& effort) {
        const Factorised<Row> parts(graph);
        if (parts.components.size() != 1) {
            if (parts.components.empty()) effort.terms += weight;
            effort.passes += weight * (TermEvaluator::passes(parts.term) + kPassesAComponent * parts.components.size());
        }
        for (const Row& component : parts.components) {
            with_component(graph, component, [&](const auto& part) {
                double total = 0, chosen_size = 0;
                std::function<void(double)> chosen;
                split(part, {}, [&](const auto& term, Share) {
                    effort.vertices += weight * part.size() * (part.size() + kSpareVertices > 64 ? 2 : 1);
                    if (term.scalar.zero()) {
                        effort.terms += weight;
                        return;
                    }
                    int left = 0;
                    for (int v = term.parameters; v < term.size(); ++v)
                        if (term.alive(v) && !term.phase(v).clifford()) ++left;
                    const double size = std::exp2(std::min(kUsualAlpha * left, 500.0));
                    total += size;
                    if (random.uniform() * total > size) return;
                    chosen_size = size;
                    chosen = [&, term](double next) { walk(term, next, random, effort); };
                });
                ++depth_;
                if (chosen) chosen(std::min(weight * (total / chosen_size), 1e200));
                --depth_;
            });
        }
    }

    Sum factors_value(const Graph<SparseRow>& graph, const Term& term) {
        Sum value = tile_of(graph);
        evaluator_.add(term, first, value);
        normalise(value.values, value.exponent);
        return value;
    }

   private:
    static constexpr double kUsualAlpha = 0.27, kPassesAComponent = 4;  // to clear, rescale and multiply its table

    // Splits the components together, and puts the factors and scalar back on each term.
    template <class Row, class Visit>
    void split_whole(const Graph<Row>& graph, const Factorised<Row>& parts, Share share, Visit&& visit) {
        Row open, all;
        for (const Row& component : parts.components) open ^= component;
        for (int v = graph.parameters; v < graph.size(); ++v)
            if (graph.alive(v)) all.toggle(v);
        const bool narrower = kCapacity<Row> > 64 && graph.parameters + all.count() + kSpareVertices <= 64;
        if (!narrower && graph.size() + kSpareVertices <= kCapacity<Row> &&
            2 * all.count() > graph.size() - graph.parameters)
            return split(graph, share, visit, &open);
        with_component(graph, all, [&](auto& part) {
            part.scalar = graph.scalar;
            for (int p = 0; p < graph.parameters; ++p) {
                part.phase(p) = graph.phase(p);
                graph.row(p).for_each([&](int q) {
                    if (!graph.summed(q)) part.row(p).toggle(q);
                });
            }
            std::remove_cvref_t<decltype(part.row(0))> renamed;
            int next = graph.parameters;
            all.for_each([&](int v) {
                if (open.test(v)) renamed.toggle(next);
                ++next;
            });
            split(part, share, visit, &renamed);
        });
    }

    // Visits each simplified term that this share has a part in.
    template <class Row, class Visit>
    void split(const Graph<Row>& graph, Share share, Visit&& visit, const Row* among = nullptr) {
        // Each level holds a copy of the graph and some stack.
        if (depth_ >= 2000) throw std::overflow_error("the decomposition is too deep to finish");
        const SpiderSplit chosen = choose_split(graph, decomposition_, among);
        const Word count = chosen.terms(), step = std::min(count, share.count);
        Graph<Row> term;
        term.vertices.reserve(graph.size() + kSpareVertices);
        ++depth_;
        for (Word at = share.index % step; at < count; at += step) {
            term = graph;
            TermWriter<Row>(term, chosen).write(static_cast<int>(at));
            simplify(term);
            visit(term,
                  share.count <= count ? Share{} : Share{share.index / count, (share.count - at + count - 1) / count});
        }
        --depth_;
    }

    const Decomposition decomposition_;
    Team& team_;
    TermEvaluator evaluator_;
    Agenda agenda_;
    unsigned visits_ = 0;
    int depth_ = 0;
};

Graph<SparseRow> prepared(const Diagram& diagram, Share share, Decomposer& decomposer) {
    require(diagram.parameters <= kMostOpenParameters, "there are too many open parameters");
    require(share.index < share.count && share.count <= bit(50), "the share is out of range");
    Graph<SparseRow> graph = diagram;
    decomposer.simplify(graph);
    return graph;
}

// One tile of a simplified graph's table. There is a decomposer for each of the team's threads.
Sum tile_value(const Graph<SparseRow>& graph, const Factorised<SparseRow>& parts, Word first, Share share, int tasks,
               std::span<Decomposer> decomposers, Team& team) {
    if (parts.components.empty() && share.index) return tile_of(graph);
    for (Decomposer& decomposer : decomposers) decomposer.first = first;
    Sum product = decomposers[0].factors_value(graph, parts.term);
    // Large tables are summed a few at a time, to bound the memory.
    const int batch = graph.parameters <= 10 ? tasks : team.size();
    for (std::size_t at = parts.components.size(); at-- && !product.zero();) {
        const Share whole = at ? Share{} : share;
        const int count = static_cast<int>(std::min<Word>(tasks, bit(std::min(parts.components[at].count() / 8, 20))));
        Sum total = tile_of(graph);
        for (int done = 0; done < count; done += batch) {
            std::vector<Sum> values(std::min(batch, count - done));
            team.for_each(values.size(), [&](std::size_t task, int worker) {
                values[task] = decomposers[worker].component_value(
                    graph, parts.components[at], {whole.index + whole.count * (done + task), whole.count * count});
            });
            for (const Sum& value : values) total.add(value);
        }
        normalise(total.values, total.exponent);
        product.multiply(total);
    }
    return product;
}

}  // namespace

std::int64_t decompose(const Diagram& diagram, Decomposition decomposition, Share share, int tasks,
                       std::span<Complex> table, double& terms, Team& team) {
    require(tasks >= 1 && tasks <= 4096, "the number of tasks is out of range");
    std::vector<Decomposer> decomposers(team.size(), Decomposer(decomposition, team));
    const Graph<SparseRow> graph = prepared(diagram, share, decomposers[0]);
    if (graph.scalar.zero()) {
        std::ranges::fill(table, 0.0);
        return kZeroExponent;
    }
    const Factorised<SparseRow> parts(graph);
    const std::size_t size = std::min<std::size_t>(table.size(), bit(kTileBits));
    std::vector<std::int64_t> exponents(table.size() / size);
    const auto fill = [&](std::size_t tile, std::span<Decomposer> own, Team& tile_team) {
        const Sum value = tile_value(graph, parts, tile * size, share, tasks, own, tile_team);
        std::ranges::copy(value.values, table.begin() + tile * size);
        exponents[tile] = value.exponent;
    };
    if (std::ssize(exponents) < team.size()) {
        for (std::size_t tile = 0; tile < exponents.size(); ++tile) fill(tile, decomposers, team);
    } else {
        team.for_each(exponents.size(), [&](std::size_t tile, int worker) {
            Team alone;
            fill(tile, std::span(decomposers).subspan(worker, 1), alone);
        });
    }
    const std::int64_t common = std::ranges::max(exponents);
    for (std::size_t tile = 0; tile < exponents.size(); ++tile) {
        if (exponents[tile] == common) continue;
        const double scale = shifted(1.0, exponents[tile] - common).real();
        for (Complex& value : table.subspan(tile * size, size)) value *= scale;
    }
    for (const Decomposer& decomposer : decomposers) terms += decomposer.terms / exponents.size();
    return common;
}

std::vector<Term> list_terms(const Diagram& diagram, Decomposition decomposition, Share share, Team& team) {
    Decomposer decomposer(decomposition, team);
    std::vector<Term> listed;
    decomposer.list(prepared(diagram, share, decomposer), share, listed);
    return listed;
}

Effort estimate_effort(const Diagram& diagram, Decomposition decomposition, int walks, Word seed, Team& team) {
    Decomposer decomposer(decomposition, team);
    Graph<SparseRow> graph = prepared(diagram, {}, decomposer);
    Random random(seed);
    Effort effort;
    for (int at = 0; at < walks && !graph.scalar.zero(); ++at) decomposer.walk(graph, 1.0 / walks, random, effort);
    return effort;
}

}  // namespace zx
