#include "common/bindings.hpp"

NB_MODULE(_core, module) {
    nanobind::set_leak_warnings(false);  // frameworks such as JAX keep modules alive past the interpreter's end
    zx::bind_device(module);
    zx::bind_diagram(module);
    zx::bind_einsum(module);
    zx::bind_energy(module);
    zx::bind_parity(module);
    zx::bind_refinement(module);
    zx::bind_shots(module);
    zx::bind_stabiliser(module);
}
