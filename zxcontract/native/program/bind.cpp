#include <nanobind/stl/map.h>

#include "cpu/run.hpp"
#include "trees/bind_search.hpp"

namespace zx {
namespace {

auto run(Runner& runner, InArray<std::uint8_t> values, std::size_t rows, Word first, Word slices, int threads,
         double seconds) {
    const Program& program = runner.program();
    require(rows <= bit(kWidestTable) >> program.network.open, "the answer is too large");
    std::vector<Complex> mantissas(rows << program.network.open);
    std::vector<std::int64_t> exponents(rows);
    without_gil(threads, seconds,
                [&](Team& team) { runner.run(view(values), first, slices, mantissas, exponents, team); });
    return std::pair(to_numpy(std::move(mantissas)), to_numpy(std::move(exponents)));
}

}  // namespace

void bind_passes(nb::module_& module);

void bind_parity(nb::module_& module) {
    bind_passes(module);
    bind_search(module).def(
        "compile",
        [](const Network& n, const Tree& tree, std::size_t spare_entries, bool single) {
            const Precision precision = single ? Precision::Single : Precision::Double;
            return without_gil(1, kForever,
                               [&](Team& team) { return Program(n, tree.merges, spare_entries, precision, team); });
        },
        nb::arg("tree"), nb::arg("spare_entries"), nb::arg("single") = false);

    nb::class_<Program>(module, "Program")
        .def_prop_ro(
            "bytes",
            [](const Program& program) { return part_bytes(program.kernels->precision) * program.arena_parts; })
        .def_prop_ro("lane_bits", [](const Program& program) { return program.kernels->lane_bits; })
        .def_ro("counts", &Program::counts);

    nb::class_<Runner>(module, "Runner").def(nb::init<const Program&>(), nb::keep_alive<1, 2>()).def("run", &run);
}

}  // namespace zx
