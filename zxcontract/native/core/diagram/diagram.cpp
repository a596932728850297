#include "core/diagram/diagram.hpp"

#include "core/diagram/simplifier.hpp"

namespace zx {

int Diagram::t_count() const {
    int count = 0;
    for (int v = parameters; v < size(); ++v) count += alive(v) && !phase(v).clifford();
    return count;
}

void Diagram::simplify(Team& team, int cap) {
    Simplifier<SparseRow> simplifier;
    const auto poll = [&] { team.poll(); };
    // Most vertices go at low degree, and renumbering the rest packs their rows into fewer words.
    simplifier.run(*this, 2, cap, poll, 7);
    compact();
    simplifier.run(*this, 2, cap, poll);
    if (!scalar.zero()) return compact();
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
    std::vector<int> names(size());
    int kept = 0, kept_parameters = 0;
    for (int v = 0; v < size(); ++v) names[v] = kept, kept += alive(v), kept_parameters += alive(v) && !summed(v);
    std::vector<Vertex> living;
    living.reserve(kept);
    for (int v = 0; v < size(); ++v) {
        if (!alive(v)) continue;
        row(v).rename(names);
        origins[names[v]] = origins[v];
        living.push_back(std::move(vertices[v]));
    }
    vertices = std::move(living);
    origins.resize(kept);
    parameters = kept_parameters;
    scalar = {scalar.mantissa(), 2 * scalar.exponent()};  // as a saved plan has it, so both give the same bits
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
                if (summed(w) && labels[w] < 0) labels[w] = count, stack.push_back(w);
            });
        }
        ++count;
    }
    return labels;
}

}  // namespace zx
