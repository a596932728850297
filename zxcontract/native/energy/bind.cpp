// The bindings of energies and of the tests on angles. bindings.pyi documents them.
#include <algorithm>

#include "common/angles.hpp"
#include "common/bindings.hpp"
#include "energy/compiled.hpp"

namespace zx::energy {
namespace {

using AngleRows = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

CompiledEnergy compile_arrays(const std::string& input, const InArray<std::uint8_t>& kinds,
                              const InArray<double>& angles, const InArray<std::int64_t>& offsets,
                              const InArray<std::int32_t>& operands, const InArray<std::int32_t>& added_gates,
                              const InArray<std::int32_t>& added_bases, const InArray<double>& added_scales,
                              const InArray<std::int64_t>& term_offsets, const InArray<std::int32_t>& factors,
                              const InArray<double>& weights, double evaluations, double alternative, bool gradient,
                              const std::vector<std::string>& ways, const Device& device) {
    const auto allowed = [&](const char* way) { return std::ranges::find(ways, way) != ways.end(); };
    const EnergyDemands demands{evaluations,      1e9 * alternative, gradient,
                                allowed("whole"), allowed("states"), allowed("trees")};
    return without_gil(device, [&](Team& team) {
        const EnergyQuestion question{
            Gates(static_cast<int>(input.size()), view(kinds), view(angles), view(offsets), view(operands)),
            {view(added_gates), view(added_bases), view(added_scales)},
            input,
            {view(term_offsets), view(factors), view(weights)}};
        return compile_energy(question, demands, team);
    });
}

auto evaluate_rows(const CompiledEnergy& energy, const AngleRows& rows, bool gradient, const Device& device) {
    require(rows.shape(1) >= energy.bases, "a row of base angles is too short");
    require(energy.nanoseconds < kForever, "no way to this energy fits the memory");
    const std::size_t slope_count = gradient ? rows.size() : 0;
    const Reservation results(device.allocator, sizeof(double) * (rows.shape(0) + slope_count));
    std::vector<double> energies(rows.shape(0)), slopes(slope_count);
    without_gil(device, [&](Team& team) {
        energy.evaluate({rows.data(), rows.size()}, rows.shape(1), energies, slopes, team);
    });
    return std::pair(to_numpy(std::move(energies)), to_numpy(std::move(slopes)));
}

auto described_parts(const CompiledEnergy& energy) {
    std::vector<std::tuple<std::string, int, std::size_t, double>> parts;
    for (const EnergyPart& part : energy.parts) {
        const ConeEvaluator& evaluator = *part.evaluator;
        const char* const way_of_cone = evaluator.is_tree ? "trees" : "states";
        parts.emplace_back(part.is_whole ? "whole" : way_of_cone, evaluator.width, part.instances.size(),
                           evaluator.nanoseconds * 1e-9);
    }
    return parts;
}

OutArray<std::int8_t> turns_of_gates(int qubits, const InArray<std::uint8_t>& kinds, const InArray<double>& angles,
                                     const InArray<std::int64_t>& offsets, const InArray<std::int32_t>& operands) {
    const Gates gates(qubits, view(kinds), view(angles), view(offsets), view(operands));
    std::vector<std::int8_t> turns(gates.size());
    for (std::size_t at = 0; at < gates.size(); ++at) turns[at] = clifford_turns(gates[at]).value_or(-1);
    return to_numpy(std::move(turns));
}

OutArray<double> principal_angles(const InArray<double>& given) {
    std::vector<double> principal;
    for (const double angle : view(given)) principal.push_back(angles::principal(angle));
    return to_numpy(std::move(principal));
}

}  // namespace
}  // namespace zx::energy

namespace zx {

void bind_energy(nb::module_& module) {
    using namespace nb::literals;
    using energy::CompiledEnergy;
    module.def("clifford_turns", energy::turns_of_gates, "qubits"_a, "kinds"_a, "angles"_a, "offsets"_a, "operands"_a);
    module.def("principal_angles", energy::principal_angles, "angles"_a);
    nb::class_<CompiledEnergy>(module, "CompiledEnergy")
        .def_static("compile", energy::compile_arrays, "input"_a, "kinds"_a, "angles"_a, "offsets"_a, "operands"_a,
                    "added_gates"_a, "added_bases"_a, "added_scales"_a, "term_offsets"_a, "factors"_a, "weights"_a,
                    "evaluations"_a, "alternative"_a, "gradient"_a, "ways"_a, "device"_a)
        .def("seconds", [](const CompiledEnergy& self) { return self.nanoseconds * 1e-9; })
        .def("bytes", &CompiledEnergy::bytes, "gradient"_a)
        .def("parts", energy::described_parts)
        .def("evaluate", energy::evaluate_rows, "rows"_a, "gradient"_a, "device"_a);
}

}  // namespace zx
