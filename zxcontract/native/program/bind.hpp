#pragma once

#include "common/bindings.hpp"

namespace zx {

void bind_program(nb::module_& module);

}  // namespace zx
