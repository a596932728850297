#pragma once

#include <nanobind/stl/array.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "common/python.hpp"

namespace zx {

// Each runs once, at import, so it is not worth the time that optimising it takes.
[[gnu::cold]] void bind_device(nb::module_& module);
[[gnu::cold]] void bind_diagram(nb::module_& module);
[[gnu::cold]] void bind_einsum(nb::module_& module);
[[gnu::cold]] void bind_energy(nb::module_& module);
[[gnu::cold]] void bind_parity(nb::module_& module);
[[gnu::cold]] void bind_refinement(nb::module_& module);
[[gnu::cold]] void bind_shots(nb::module_& module);
[[gnu::cold]] void bind_stabiliser(nb::module_& module);

}  // namespace zx
