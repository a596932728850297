#include "diagram/diagram.hpp"

#include <numeric>
#include <optional>

#include "diagram/list_graph.hpp"
#include "diagram/simplifier.hpp"

namespace zx {
namespace {

// New names for the living vertices, with -1 for the dead. Brings all but the vertices themselves into line.
template <class G>
std::vector<int> renumber(G& graph, std::vector<Origin>& origins) {
    std::vector<int> names(graph.size());
    int kept = 0, kept_parameters = 0;
    for (int v = 0; v < graph.parameters; ++v)
        if (graph.alive(v)) ++kept_parameters;
    // Which vertices live cannot be predicted, so each origin is written, and the next overwrites that of a dead one.
    for (int v = 0; v < graph.size(); ++v) {
        const bool alive = graph.alive(v);
        names[v] = alive ? kept : -1;
        origins[kept] = origins[v];
        kept += alive ? 1 : 0;
    }
    origins.resize(kept);
    graph.parameters = kept_parameters;
    // As a saved plan has it, so that both give the same bits.
    graph.scalar = {graph.scalar.mantissa(), 2 * graph.scalar.exponent()};
    return names;
}

}  // namespace

int Diagram::t_count() const {
    int count = 0;
    for (int v = parameters; v < size(); ++v)
        if (alive(v) && !phase(v).clifford()) ++count;
    return count;
}

void Diagram::simplify(Team& team, int cap) {
    Agenda agenda;
    Graph& blocks = *this;
    std::optional<ListGraph> lists = ListGraph::taken_from(blocks);
    // Most vertices go at low degree, and renumbering the rest packs them and their rows into less memory.
    for (const int last_limit : {7, INT_MAX}) {
        if (!lists) {
            Simplifier(blocks, agenda, team, cap).run(2, last_limit);
            compact();
        } else if (Simplifier(*lists, agenda, team, cap).run(2, last_limit)) {
            const std::vector<int> names = renumber(*lists, origins);
            if (last_limit < INT_MAX) lists->rename(names, origins.size());
            else blocks = lists->sparse(names, origins.size());
        } else {
            // The agenda knows the vertices by their present names.
            std::vector<int> names(lists->size());
            std::iota(names.begin(), names.end(), 0);
            blocks = lists->sparse(names, names.size());
            lists.reset();
            Simplifier(blocks, agenda, team, cap).resume(last_limit);
            compact();
        }
    }
    if (!scalar.zero()) return;
    vertices = std::vector<Vertex>(parameters);
    origins.resize(parameters);
    scalar = {0.0};
}

Diagram Diagram::induced(std::span<const int> kept, int parameter_count) const {
    require(parameter_count >= 0 && parameter_count <= std::ssize(kept), "more parameters than vertices");
    // Kept between calls, so that taking many small parts of a large diagram is not quadratic.
    static thread_local std::vector<int> renamed;
    if (std::ssize(renamed) < size()) renamed.resize(size());
    const auto is_kept = [&](int v) { return renamed[v] < std::ssize(kept) && kept[renamed[v]] == v; };
    for (int at = 0; at < std::ssize(kept); ++at) {
        require(kept[at] >= 0 && kept[at] < size(), "a vertex is out of range");
        renamed[kept[at]] = at;
    }
    Diagram part;
    part.parameters = parameter_count;
    part.vertices.resize(kept.size());
    for (int at = 0; at < std::ssize(kept); ++at) {
        require(renamed[kept[at]] == at, "a vertex is listed twice");
        part.phase(at) = phase(kept[at]);
        part.origins.push_back(origins[kept[at]]);
        row(kept[at]).for_each([&](int v) {
            if (is_kept(v)) part.row(at).toggle(renamed[v]);
        });
    }
    return part;
}

void Diagram::compact() {
    const std::vector<int> names = renumber(*this, origins);
    std::vector<Vertex> living;
    living.reserve(origins.size());
    for (Vertex& vertex : vertices) {
        if (!vertex.alive) continue;
        vertex.row.rename(names);
        living.push_back(std::move(vertex));
    }
    vertices = std::move(living);
}

Diagram Diagram::assigned(std::span<const std::uint8_t> values) const {
    require(std::ssize(values) == parameters, "there must be one value for each parameter");
    Diagram result = *this;
    for (int p = 0; p < parameters; ++p)
        if (values[p] <= 1) result.fix(p, values[p]);
    result.compact();
    return result;
}

std::vector<int> Diagram::component_labels() const {
    std::vector<int> labels(size(), -1), stack;
    int count = 0;
    for (int start = parameters; start < size(); ++start) {
        if (labels[start] >= 0) continue;
        labels[start] = count;
        for (stack = {start}; !stack.empty();) {
            const int v = stack.back();
            stack.pop_back();
            row(v).for_each([&](int w) {
                if (!summed(w) || labels[w] >= 0) return;
                labels[w] = count;
                stack.push_back(w);
            });
        }
        ++count;
    }
    return labels;
}

}  // namespace zx
