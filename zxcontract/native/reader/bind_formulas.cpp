#include "reader/bind_formulas.hpp"

#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

namespace zx::reader {
namespace {

using Rows = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
using Pickled = std::tuple<std::vector<std::string>, std::vector<std::tuple<std::int32_t, Angle, Angle>>>;

std::span<const double> row_of(const Rows& rows, std::size_t row) {
    return {rows.data() + row * rows.shape(1), rows.shape(1)};
}

void require_shapes(bool holds) {
    if (!holds) throw std::invalid_argument("the arrays do not fit the table of formulas");
}

OutArray<double> evaluate(const Formulas& formulas, const Rows& values, const InArray<std::int32_t>& nodes) {
    require_shapes(values.shape(1) == formulas.names().size());
    std::vector<double> results(formulas.nodes().size()), picked;
    picked.reserve(values.shape(0) * nodes.size());
    for (std::size_t row = 0; row < values.shape(0); ++row) {
        formulas.evaluate(row_of(values, row), results);
        for (const auto node : view(nodes)) picked.push_back(results.at(node));
    }
    return to_numpy(std::move(picked));
}

OutArray<double> pull_back(const Formulas& formulas, const Rows& values, const InArray<std::int32_t>& nodes,
                           const Rows& slopes) {
    const std::size_t count = formulas.nodes().size(), parameters = formulas.names().size();
    require_shapes(values.shape(1) == parameters && slopes.shape(0) == values.shape(0) &&
                   slopes.shape(1) == nodes.size());
    std::vector<bool> used(count);
    for (const auto node : view(nodes)) used.at(node) = true;
    std::vector<double> results(count), by_node, gradients(values.shape(0) * parameters);
    for (std::size_t row = 0; row < values.shape(0); ++row) {
        formulas.evaluate(row_of(values, row), results);
        by_node.assign(count, 0);
        for (std::size_t at = 0; at < nodes.size(); ++at) by_node[nodes(at)] += slopes(row, at);
        formulas.pull_back(results, used, by_node, std::span(gradients).subspan(row * parameters, parameters));
    }
    return to_numpy(std::move(gradients));
}

Pickled state_of(const Formulas& formulas) {
    Pickled state{formulas.names(), {}};
    for (const auto& [operation, left, right] : formulas.nodes())
        std::get<1>(state).emplace_back(operation, left, right);
    return state;
}

void restore(Formulas& formulas, const Pickled& state) {
    std::vector<Formulas::Formula> nodes;
    for (const auto& [operation, left, right] : std::get<1>(state)) nodes.push_back({operation, left, right});
    new (&formulas) Formulas(std::get<0>(state), std::move(nodes));
}

}  // namespace

nb::object take_unbound(Tape& tape) {
    if (tape.formulas.names().empty()) return nb::none();
    std::vector<std::int32_t> gates, nodes;
    std::vector<double> scales;
    for (std::int32_t gate = 0; gate < std::ssize(tape.unknowns); ++gate) {
        if (!tape.unknowns[gate]) continue;
        gates.push_back(gate);
        nodes.push_back(tape.unknowns[gate].node);
        scales.push_back(tape.unknowns[gate].scale);
    }
    return nb::module_::import_("zxcontract.circuits.parameters")
        .attr("Unbound")(std::move(tape.formulas), to_numpy(std::move(gates)), to_numpy(std::move(nodes)),
                         to_numpy(std::move(scales)));
}

void bind_formulas(nb::module_& module) {
    using namespace nb::literals;
    nb::class_<Formulas>(module, "Formulas")
        .def(nb::init<>())
        .def("names", &Formulas::names)
        .def("evaluate", evaluate, "values"_a, "nodes"_a)
        .def("pull_back", pull_back, "values"_a, "nodes"_a, "slopes"_a)
        .def("__getstate__", state_of)
        .def("__setstate__", restore, "state"_a);
}

}  // namespace zx::reader
