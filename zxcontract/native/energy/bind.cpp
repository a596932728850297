#include <algorithm>

#include "common/bindings.hpp"
#include "energy/absorb.hpp"
#include "energy/program.hpp"

namespace zx {
namespace {

using Tape = std::tuple<InArray<std::uint8_t>, InArray<std::uint8_t>, InArray<std::int64_t>, InArray<std::int32_t>,
                        InArray<std::int32_t>, InArray<std::int32_t>, InArray<double>>;
using Rows = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

struct Energy {
    energy::Program program;
    std::size_t slots;  // that a row of values must have
};

Energy compile(const Tape& arrays, const std::string& input, const std::vector<std::string>& terms,
               const InArray<double>& weights, double memory, double evaluations, double rival, bool gradient,
               const std::vector<std::string>& ways, int threads, double seconds) {
    const auto tape = std::apply([](const auto&... array) { return energy::Gates{view(array)...}; }, arrays);
    const auto allowed = [&](const char* way) { return std::ranges::find(ways, way) != ways.end(); };
    const energy::Demands demands{memory,           evaluations,       1e9 * rival,     gradient,
                                  allowed("whole"), allowed("states"), allowed("trees")};
    std::size_t count = 1;
    for (const auto slot : tape.slots) {
        require(slot >= 0, "a slot is negative");
        count = std::max<std::size_t>(count, slot + std::size_t{1});
    }
    return without_gil(threads, seconds, [&](Team& team) {
        const auto [whole, numbers] =
            absorbed(tape, input, terms, view(weights), memory, evaluations * demands.rival, team);
        return Energy{energy::Program(whole, numbers, demands, team), count};
    });
}

auto evaluate(const Energy& energy, const Rows& values, bool gradient, double memory, int threads, double seconds) {
    require(values.shape(1) >= energy.slots, "a row of values is too short");
    require(energy.program.nanoseconds < kForever, "no way to this energy fits the memory");
    std::vector<double> energies(values.shape(0)), slopes(gradient ? values.size() : 0);
    without_gil(threads, seconds, [&](Team& team) {
        energy.program.evaluate({values.data(), values.size()}, values.shape(1), energies, slopes, memory, team);
    });
    return std::pair(to_numpy(std::move(energies)), to_numpy(std::move(slopes)));
}

auto parts_of(const Energy& energy) {
    std::vector<std::tuple<std::string, int, std::size_t, double>> parts;
    for (const auto& [route, rows] : energy.program.parts)
        parts.emplace_back(energy.program.is_whole ? "whole"
                           : route->is_tree        ? "trees"
                                                   : "states",
                           route->width, rows.size(), route->nanoseconds * 1e-9);
    return parts;
}

}  // namespace

void bind_energy(nb::module_& module) {
    nb::class_<Energy>(module, "Energy")
        .def_static("compile", compile)
        .def("seconds", [](const Energy& energy) { return energy.program.nanoseconds * 1e-9; })
        .def("bytes", [](const Energy& energy, bool gradient) { return energy.program.bytes(gradient); })
        .def("parts", parts_of)
        .def("evaluate", evaluate);
}

}  // namespace zx
