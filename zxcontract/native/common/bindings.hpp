#pragma once

#include <nanobind/stl/array.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "common/python.hpp"

namespace zx {

void bind_device(nb::module_& module);
void bind_diagram(nb::module_& module);
void bind_einsum(nb::module_& module);
void bind_energy(nb::module_& module);
void bind_parity(nb::module_& module);
void bind_refinement(nb::module_& module);
void bind_shots(nb::module_& module);
void bind_stabiliser(nb::module_& module);

}  // namespace zx
