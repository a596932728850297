// The einsum backend's way into the kernel. It takes NumPy's arrays as they are, so that a small step costs little.
#pragma once

#include <nanobind/nanobind.h>

namespace zx::regroup {

void bind_backend(nanobind::module_& module);
void bind_tree(nanobind::module_& module);

}  // namespace zx::regroup
