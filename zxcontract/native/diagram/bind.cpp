#include "common/bindings.hpp"
#include "diagram/builder.hpp"

namespace zx {
namespace {

Diagram from_arrays(int parameters, InArray<std::int32_t> edges, InArray<std::uint8_t> eighths, InArray<double> rests,
                    InArray<std::int32_t> origins, Complex mantissa, std::int64_t exponent) {
    const std::size_t count = eighths.size();
    require(count < 1 << 30 && rests.size() == count && origins.size() == 2 * count && edges.size() % 2 == 0,
            "the diagram's arrays differ in length");
    require(parameters >= 0 && std::size_t(parameters) <= count, "the diagram has more parameters than vertices");
    require(std::isfinite(std::abs(mantissa)) && exponent > -(1LL << 50) && exponent < 1LL << 50,
            "the diagram's scalar is out of range");
    Diagram diagram;
    diagram.parameters = parameters;
    diagram.scalar.roots = 2 * exponent;
    diagram.scalar.scale(mantissa);
    for (std::size_t v = 0; v < count; ++v) {
        require(eighths(v) < 8 && std::abs(rests(v)) < 0.4, "a phase is out of range");
        diagram.add_vertex({eighths(v), rests(v)});
        diagram.origins.push_back({origins(2 * v), origins(2 * v + 1)});
    }
    for (std::int32_t v : view(edges)) require(v >= 0 && std::size_t(v) < count, "an edge is out of range");
    for (std::size_t at = 0; at < edges.size(); at += 2) diagram.toggle_edge(edges(at), edges(at + 1));
    return diagram;
}

template <class Value, class Append>
auto collected(const Diagram& diagram, Append&& append) {
    std::vector<Value> values;
    for (int v = 0; v < diagram.size(); ++v) append(v, values);
    return to_numpy(std::move(values));
}

// With a positive fill cap it is simplified too, which spares a copy of the diagram at its largest.
Diagram from_circuit(int qubits, InArray<std::uint8_t> kinds, InArray<double> angles, InArray<std::int64_t> offsets,
                     InArray<std::int32_t> operands, const std::string& input, const std::string& last, bool doubled,
                     int cap, double seconds) {
    return without_gil(1, seconds, [&](Team& team) {
        const Gates gates(qubits, view(kinds), view(angles), view(offsets), view(operands));
        Diagram diagram =
            doubled ? doubled_diagram(gates, input, last, team) : amplitude_diagram(gates, input, last, team);
        if (cap > 0) diagram.simplify(team, cap);
        return diagram;
    });
}

// Only the part that is `with_rest` keeps the scalar, and the phases and edges of the parameters among themselves.
Diagram part_of(const Diagram& diagram, InArray<std::int32_t> kept, int parameters, bool with_rest) {
    Diagram part = diagram.induced(view(kept), parameters);
    if (with_rest) {
        part.scalar = diagram.scalar;
        return part;
    }
    for (int p = 0; p < parameters; ++p) {
        part.phase(p) = {};
        while (!part.row(p).empty() && !part.summed(part.row(p).first())) part.toggle_edge(p, part.row(p).first());
    }
    return part;
}

}  // namespace

void bind_diagram(nb::module_& module) {
    using namespace nb::literals;
    nb::class_<Diagram>(module, "Graph")
        .def_static("from_arrays", &from_arrays, "parameters"_a, "edges"_a, "eighths"_a, "rests"_a, "origins"_a,
                    "mantissa"_a, "exponent"_a)
        .def_static("from_circuit", &from_circuit, "qubits"_a, "kinds"_a, "angles"_a, "offsets"_a, "operands"_a,
                    "input"_a, "last"_a, "doubled"_a, "cap"_a, "seconds"_a)
        .def_prop_ro("size", [](const Diagram& d) { return d.size(); })
        .def_prop_ro("parameters", [](const Diagram& d) { return d.parameters; })
        .def_prop_ro("t_count", &Diagram::t_count)
        .def_prop_ro("mantissa", [](const Diagram& d) { return d.scalar.mantissa(); })
        .def_prop_ro("exponent", [](const Diagram& d) { return d.scalar.exponent(); })
        .def("edges",
             [](const Diagram& d) {
                 return collected<std::int32_t>(d, [&](int v, auto& out) {
                     d.row(v).for_each([&](int w) {
                         if (v < w) out.insert(out.end(), {v, w});
                     });
                 });
             })
        .def("eighths",
             [](const Diagram& d) {
                 return collected<std::uint8_t>(d, [&](int v, auto& out) { out.push_back(d.phase(v).eighths); });
             })
        .def("rests",
             [](const Diagram& d) {
                 return collected<double>(d, [&](int v, auto& out) { out.push_back(d.phase(v).rest); });
             })
        .def("origins",
             [](const Diagram& d) {
                 return collected<std::int32_t>(
                     d, [&](int v, auto& out) { out.insert(out.end(), {d.origins[v].time, d.origins[v].qubit}); });
             })
        .def("component_labels", [](const Diagram& d) { return to_numpy(d.component_labels()); })
        .def(
            "simplified",
            [](const Diagram& d, int cap, double seconds) {
                return without_gil(1, seconds, [&](Team& team) {
                    Diagram result = d;
                    result.simplify(team, cap);
                    return result;
                });
            },
            "cap"_a, "seconds"_a)
        .def(
            "thinned",
            [](const Diagram& d, double seconds) {
                return without_gil(1, seconds, [&](Team& team) { return d.thinned(team); });
            },
            "seconds"_a)
        .def(
            "assigned", [](const Diagram& d, InArray<std::uint8_t> values) { return d.assigned(view(values)); },
            "values"_a)
        .def("part", &part_of, "kept"_a, "parameters"_a, "with_rest"_a);
}

}  // namespace zx
