// A program as plain Python values, for a device that is written in Python. bindings.pyi documents them.
#include "program/bind.hpp"

#include "program/weights.hpp"
#include "trees/bind_search.hpp"

namespace zx {
namespace {

nb::object as_python(const Pauli& pauli) { return nb::make_tuple(pauli.x, pauli.z, pauli.quarters); }
nb::object as_python(const CoefficientSource& source) { return nb::make_tuple(source.slot, source.rows); }

nb::object as_python(const TableOperation& operation) {
    static constexpr const char* kNames[] = {"grow", "step", "fold", "gate"};
    return nb::make_tuple(kNames[operation.kind], operation.tag, as_python(operation.pauli));
}

nb::object as_python(const Instruction& instruction);

template <class Item>
nb::object as_python(const std::vector<Item>& items) {
    nb::list listed;
    for (const Item& item : items) listed.append(as_python(item));
    return listed;
}

nb::object as_python(const MultiplyTables::Input& input) {
    return nb::make_tuple(input.table, input.origin, input.own, input.batch, as_python(input.summed));
}

nb::object as_python(const Instruction& instruction) {
    if (const auto* start = std::get_if<StartTable>(&instruction)) return nb::make_tuple("start", start->table);
    if (const auto* copy = std::get_if<CopyTable>(&instruction)) return nb::make_tuple("copy", copy->from, copy->to);
    if (const auto* update = std::get_if<UpdateTable>(&instruction))
        return nb::make_tuple("update", update->table, as_python(update->operations));
    if (const auto* product = std::get_if<MultiplyTables>(&instruction))
        return nb::make_tuple("multiply", as_python(product->left), as_python(product->right), product->out);
    const ReadTable& read = std::get<ReadTable>(instruction);
    return nb::make_tuple("read", read.table, read.point, as_python(read.shifts), read.slot);
}

auto assigned_inputs(const Program& program, InArray<std::uint8_t> values, Word slice, const Device& device) {
    const ParityNetwork& network = program.network;
    require(values.size() == std::size_t(network.given) && slice < bit(network.cuts),
            "the assignment does not fit the program");
    AssignedWeights weights(network);
    weights.assign(view(values), slice);
    std::vector<Complex> leaves;
    for (int leaf = 0; leaf < network.leaves; ++leaf) leaves.insert(leaves.end(), {weights[leaf][0], weights[leaf][1]});
    Scalar scalar = network.scalar;
    scalar *= program.normaliser;
    weights.weigh_fixed_vertices(scalar);
    const Reservation reservation(device.allocator, sizeof(Complex) << network.open);
    std::vector<Complex> factors(bit(network.open));
    without_gil(device, [&](Team& team) { weights.weigh_open_parameters(factors, team); });
    for (Complex& factor : factors) factor *= scalar.mantissa();
    return std::tuple(to_numpy(std::move(leaves)), to_numpy(std::move(factors)), scalar.exponent());
}

}  // namespace

void bind_program(nb::module_& module) {
    using namespace nb::literals;
    nb::class_<Program>(module, "Program")
        .def("stages", [](const Program& program) { return as_python(program.stages); })
        .def("sources", [](const Program& program) { return as_python(program.sources); })
        .def_ro("scalar_slots", &Program::scalar_slots)
        .def("inputs", &assigned_inputs, "values"_a, "slice"_a, "device"_a);
    module.def(
        "compile_program",
        [](const ParityNetwork& network, const Tree& tree, std::size_t spare_entries, int stable_bits,
           const Device& device) {
            return without_gil(
                device, [&](Team& team) { return Program(network, tree.merges, spare_entries, stable_bits, team); });
        },
        "network"_a, "tree"_a, "spare_entries"_a, "stable_bits"_a, "device"_a);
}

}  // namespace zx
